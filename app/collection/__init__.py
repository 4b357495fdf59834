"""Moving money: debit and refund files, bank statements, and arrears."""

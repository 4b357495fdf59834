"""The customer's pages. Staff use those of a contract too, on the customer's behalf."""

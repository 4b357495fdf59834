"""How customers pay: mandates and the ledger."""

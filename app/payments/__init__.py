"""How customers pay: SEPA mandates."""

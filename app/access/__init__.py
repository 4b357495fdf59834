"""Who may come in: mailed codes, sessions and staff."""

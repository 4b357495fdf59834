"""People and companies, their addresses and their consents."""

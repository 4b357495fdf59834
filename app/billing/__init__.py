"""Bills, instalments, billing cycles and price changes."""

"""Bank statements, whatever their format."""

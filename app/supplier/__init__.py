"""The supplier file: its schema, loading, checks and examples."""

"""The order, step by step."""

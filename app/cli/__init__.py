"""The `stromportal` commands."""

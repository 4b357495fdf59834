"""The books for the accountant: movements, the month's close, and what is exported from them."""

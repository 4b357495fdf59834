"""Ending a contract: withdrawal."""

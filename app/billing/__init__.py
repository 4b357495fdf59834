"""Billing: how often a contract is billed."""

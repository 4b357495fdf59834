"""Stromportal: the customer portal of one German electricity supplier."""

from app import aliases

aliases.install()

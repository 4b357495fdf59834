"""Stromportal: the customer portal of one German electricity supplier."""

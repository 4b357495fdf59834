"""Contracts, and the terms they were concluded on."""

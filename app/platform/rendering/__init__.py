"""Turning figures and templates into pages, plain text and PDFs."""

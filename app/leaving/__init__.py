"""Ending a contract: withdrawal, notice and moving."""

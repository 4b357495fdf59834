"""Checking the books from the stored rows, by code that shares no arithmetic with what wrote them."""

from app.auditing.examining import findings
from app.auditing.finding import Finding

__all__ = ["Finding", "findings"]

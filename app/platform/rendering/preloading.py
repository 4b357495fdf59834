"""What writers would otherwise load at its first use, while they hold SQLite's lock and everyone else waits."""

from datetime import date
from functools import cache

from sqlalchemy.orm import configure_mappers

from app import i18n
from app.platform.rendering.templates import environment
from app.rules import calendars, identifiers

# Mails and documents, their parts, and the frame of a refused form. A page by itself compiles in a moment.
WRITERS_TEMPLATES = ("messages/", "documents/", "shared/", "components/", "base.html")


@cache
def preload() -> None:
    """Before a process begins to serve or to work. Typst and the other large libraries are used outside the lock."""
    for name in environment.list_templates(extensions=["html"]):
        if name.startswith(WRITERS_TEMPLATES):
            environment.get_template(name)
    configure_mappers()
    i18n.catalogue("en")
    calendars.after_market_lead(date(2026, 1, 1), 1)
    identifiers.bank_account("DE89370400440532013000")

"""Whom a mail or letter goes to."""

from dataclasses import dataclass

from app.platform.context import NOBODY, About


@dataclass(frozen=True)
class Recipient:
    """`address` is the envelope window's lines, and `references` the pairs printed beside it."""

    email: str | None
    language: str = "de"
    name: str = ""
    address: tuple[str, ...] = ()
    references: tuple[tuple[str, str], ...] = ()
    about: About = NOBODY

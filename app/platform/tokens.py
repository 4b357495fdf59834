"""Secrets that are handed out, and how they are kept."""

import hashlib
import hmac
import secrets

from app.settings import Settings

# No characters that are easily taken for one another on the phone.
_UNMISTAKABLE = "ACDEFHJKLMNPRTUVWXY3479"


def new_token() -> str:
    return secrets.token_urlsafe(24)


def readable_code(length: int) -> str:
    return "".join(secrets.choice(_UNMISTAKABLE) for _index in range(length))


def fingerprint(text: str) -> str:
    """What the database keeps of a long random token."""
    return hashlib.sha256(text.encode()).hexdigest()


def seal(settings: Settings, *parts: str) -> str:
    """A keyed hash, for signing and for values that are short enough to guess."""
    return hmac.new(settings.secret.get_secret_value().encode(), "\0".join(parts).encode(), "sha256").hexdigest()


def same(first: str, second: str) -> bool:
    return hmac.compare_digest(first.encode(), second.encode())

"""What one browser must answer next, for a few minutes and once."""

from datetime import timedelta

from app.access.models import Challenge
from app.platform.context import Context
from app.platform.tokens import fingerprint

LIFETIME = timedelta(minutes=10)


def pose(ctx: Context, purpose: str, browser: str, value: str) -> None:
    ctx.db.merge(Challenge(key=fingerprint(f"{purpose}:{browser}"), value=value, expires_at=ctx.now + LIFETIME))


def peek(ctx: Context, purpose: str, browser: str) -> str | None:
    challenge = ctx.db.get(Challenge, fingerprint(f"{purpose}:{browser}"))
    return challenge.value if challenge and challenge.expires_at > ctx.now else None


def take(ctx: Context, purpose: str, browser: str) -> str | None:
    challenge = ctx.db.get(Challenge, fingerprint(f"{purpose}:{browser}"), with_for_update=True)
    if challenge is None:
        return None
    ctx.db.delete(challenge)
    return challenge.value if challenge.expires_at > ctx.now else None

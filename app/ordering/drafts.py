"""Unfinished orders, kept on the server so that they survive Back and reload."""

from datetime import timedelta

from sqlmodel import col, delete

from app.ordering.models import Draft
from app.platform.context import Context
from app.platform.tokens import fingerprint

KEPT_FOR = timedelta(days=14)


def draft_of(ctx: Context, browser: str) -> Draft:
    """This browser's draft; a new one is not stored until it has an answer."""
    key = fingerprint(f"draft:{browser}")
    return ctx.db.get(Draft, key) or Draft(key=key, answers={}, changed_at=ctx.now)


def save_step(ctx: Context, draft: Draft, step: str, values: dict[str, str]) -> None:
    draft.answers = {**draft.answers, step: values}
    draft.changed_at = ctx.now
    ctx.add(draft)


def take(ctx: Context, draft: Draft) -> bool:
    """Remove the draft. Of two requests that race for it, only one gets True."""
    return bool(ctx.db.exec(delete(Draft).where(col(Draft.key) == draft.key)).rowcount)


def erase_abandoned(ctx: Context) -> int:
    return ctx.db.exec(delete(Draft).where(col(Draft.changed_at) < ctx.now - KEPT_FOR)).rowcount

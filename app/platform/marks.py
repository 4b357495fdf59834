"""Remembering that something was done once, or how far it has come, so that no process does it again."""

from typing import Any

from sqlalchemy import ColumnElement
from sqlmodel import col, delete, func, select

from app.platform.context import Context
from app.platform.database import insert_missing
from app.platform.models import Mark


def first_time(ctx: Context, kind: str, subject_id: int) -> bool:
    return insert_missing(ctx.db, Mark(kind=kind, subject_id=subject_id))


def unmarked(kind: str, subject_id: Any) -> ColumnElement[bool]:
    """A condition on the column `subject_id`."""
    return ~select(Mark.kind).where(Mark.kind == kind, Mark.subject_id == subject_id).exists()


def is_marked(ctx: Context, kind: str, subject_id: int) -> bool:
    return ctx.db.get(Mark, (kind, subject_id)) is not None


def subjects(ctx: Context, kind: str) -> list[int]:
    return list(ctx.db.exec(select(Mark.subject_id).where(Mark.kind == kind)))


def forget(ctx: Context, kind: str, subject_id: int) -> None:
    ctx.db.exec(delete(Mark).where(col(Mark.kind) == kind, col(Mark.subject_id) == subject_id))


def advance(ctx: Context, kind: str, to: int) -> None:
    """For a kind whose one mark only moves forward."""
    first_time(ctx, kind, to)
    ctx.db.exec(delete(Mark).where(col(Mark.kind) == kind, col(Mark.subject_id) < to))


def furthest(ctx: Context, kind: str) -> int | None:
    return ctx.db.exec(select(func.max(Mark.subject_id)).where(Mark.kind == kind)).one()

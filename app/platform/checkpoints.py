"""Remembering that something was done once, or how far it has come, so that no process does it again."""

from typing import Any

from sqlalchemy import ColumnElement, Executable
from sqlmodel import col, delete, func, select

from app.platform.context import Context
from app.platform.models import Checkpoint
from app.platform.storage.database import insert_missing
from app.platform.storage.prepared import prepared


def first_time(ctx: Context, kind: str, subject_id: int) -> bool:
    return insert_missing(ctx.db, Checkpoint(kind=kind, subject_id=subject_id))


def not_passed(kind: str, subject_id: Any) -> ColumnElement[bool]:
    """A condition on the column `subject_id`."""
    return ~select(Checkpoint.kind).where(Checkpoint.kind == kind, Checkpoint.subject_id == subject_id).exists()


def is_passed(ctx: Context, kind: str, subject_id: int) -> bool:
    return ctx.db.get(Checkpoint, (kind, subject_id)) is not None


@prepared
def _subjects(kind: str) -> Executable:
    return select(Checkpoint.subject_id).where(Checkpoint.kind == kind)


def subjects(ctx: Context, kind: str) -> list[int]:
    return list(_subjects(ctx.db, kind))


def forget(ctx: Context, kind: str, subject_id: int) -> None:
    ctx.db.exec(delete(Checkpoint).where(col(Checkpoint.kind) == kind, col(Checkpoint.subject_id) == subject_id))


def advance(ctx: Context, kind: str, to: int) -> None:
    """For a kind whose one checkpoint only moves forward."""
    first_time(ctx, kind, to)
    ctx.db.exec(delete(Checkpoint).where(col(Checkpoint.kind) == kind, col(Checkpoint.subject_id) < to))


def furthest(ctx: Context, kind: str) -> int | None:
    return ctx.db.exec(select(func.max(Checkpoint.subject_id)).where(Checkpoint.kind == kind)).one()

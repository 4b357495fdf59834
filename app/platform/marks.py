"""Remembering that something was done once, so that the daily run never does it again."""

from typing import Any

from sqlalchemy import ColumnElement
from sqlmodel import select

from app.platform.context import Context
from app.platform.database import insert_missing
from app.platform.models import Mark


def first_time(ctx: Context, kind: str, subject_id: int) -> bool:
    return insert_missing(ctx.db, Mark(kind=kind, subject_id=subject_id))


def unmarked(kind: str, subject_id: Any) -> ColumnElement[bool]:
    """A condition on the column `subject_id`."""
    return ~select(Mark.kind).where(Mark.kind == kind, Mark.subject_id == subject_id).exists()

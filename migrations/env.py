"""Alembic's entry point. The caller passes an open connection (see `app.platform.migrate`)."""

from typing import Any, Literal

from alembic import context
from sqlalchemy import TypeDecorator

from app.tables import metadata


def render_plain_type(kind: str, item: Any, _context: Any) -> str | Literal[False]:
    """A migration names only SQLAlchemy's own types, so that it never changes with our code."""
    return f"sa.{item.impl_instance!r}" if kind == "type" and isinstance(item, TypeDecorator) else False


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    render_as_batch=True,
    render_item=render_plain_type,
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()

"""Counting a database's rows by its own catalogue, so that a copy is judged by more than what this code knows."""

from collections.abc import Mapping

from sqlalchemy import Connection, func, inspect, select, table
from sqlmodel import SQLModel


class Incomplete(Exception):
    """A copy lacks something. The message names it."""


def row_counts(connection: Connection) -> dict[str, int]:
    return {
        name: connection.scalar(select(func.count()).select_from(table(name))) or 0
        for name in inspect(connection).get_table_names()
    }


def require_same_rows(original: Mapping[str, int], copy: Mapping[str, int]) -> None:
    if faults := [
        f"{name} has {copy[name]} of {count} rows" if name in copy else f"the table {name} is missing"
        for name, count in sorted(original.items())
        if copy.get(name) != count
    ]:
        raise Incomplete(", ".join(faults))


def require_every_table(counts: Mapping[str, int]) -> None:
    if missing := sorted(SQLModel.metadata.tables.keys() - counts.keys()):
        raise Incomplete(f"the database lacks the table {', '.join(missing)}")


def require_known_columns(connection: Connection) -> None:
    """A copy takes the columns of this release, and would leave any other behind."""
    catalogue = inspect(connection)
    if unknown := [
        f"{name}.{column['name']}"
        for name, known in SQLModel.metadata.tables.items()
        for column in catalogue.get_columns(name)
        if column["name"] not in known.c
    ]:
        raise Incomplete(f"this release does not know the column {', '.join(unknown)}")

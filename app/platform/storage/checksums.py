"""A checksum of each table's content, which is the same on either kind of database."""

import hashlib
from collections.abc import Mapping

from pydantic_core import to_json
from sqlalchemy import Connection
from sqlmodel import SQLModel

from app.platform import progress
from app.platform.storage import census
from app.platform.storage.copying import DOCUMENTS_AT_ONCE, ROWS_AT_ONCE


def of_tables(connection: Connection) -> dict[str, int]:
    """Rows are read as the portal reads them. Their hashes are added, so that their order does not matter."""
    sums = dict.fromkeys(SQLModel.metadata.tables, 0)
    with progress.stage("Reading rows", sum(census.row_counts(connection).values())) as stage:
        for name, table in SQLModel.metadata.tables.items():
            at_once = DOCUMENTS_AT_ONCE if "content" in table.c else ROWS_AT_ONCE
            for row in connection.execute(table.select().execution_options(yield_per=at_once)):
                sums[name] += int.from_bytes(hashlib.sha256(to_json(tuple(row), bytes_mode="base64")).digest())
                stage.done += 1
    return sums


def require_same(original: Mapping[str, int], copy: Mapping[str, int]) -> None:
    if differing := sorted(name for name in original if copy.get(name) != original[name]):
        raise census.Incomplete(f"the content of {', '.join(differing)} differs")

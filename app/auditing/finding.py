from collections.abc import Iterator
from dataclasses import dataclass

# The name of the check, and what it found.
Flaws = Iterator[tuple[str, str]]


@dataclass(frozen=True)
class Finding:
    """`contract` is the contract's number, and empty where none is concerned. `message` is in the reader's language."""

    contract: str
    check: str
    message: str
    contract_id: int | None = None

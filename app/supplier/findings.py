"""What is said about a supplier file."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """A `mistake` stops the portal from starting. An `override` is a printed term that the law replaces."""

    kind: Literal["mistake", "override", "warning", "note"]
    key: str
    message: str
    mend: str

    def __str__(self) -> str:
        return f"{self.key}: {self.message} {self.mend}"


def mistake(key: str, message: str, mend: str) -> Finding:
    return Finding("mistake", key, message, mend)


class SupplierFileError(Exception):
    def __init__(self, source: object, mistakes: list[Finding]) -> None:
        super().__init__("\n  ".join([f"{source} cannot be used:", *map(str, mistakes)]))
        self.mistakes = mistakes

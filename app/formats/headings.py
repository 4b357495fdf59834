"""Which column of a file holds what: by the headings that we know, or as staff have assigned them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from app.formats.grid import CELL_LENGTH
from app.i18n import _
from app.rules.identifiers import compact

_SPELLED_OUT = str.maketrans({"Ä": "AE", "Ö": "OE", "Ü": "UE"})
# In brackets behind a known heading, these say that its figures are not what we would take them for.
_OTHER_MEANING = re.compile(r"(?i)\(.*\b([MG]?Wh|ct|cent|TEUR|netto|net|NT|alt|old|Vorjahr)\b")
_FEWEST_UNKNOWN_HEADINGS = 3


@dataclass(frozen=True)
class Column:
    """`headings` are the German one, the English one, and others that old systems write."""

    headings: tuple[str, ...]
    required: bool = False
    kind: str = "text"


@dataclass(frozen=True)
class Assignment:
    """`columns` has a column's name for each heading, or "" for one that is not to be read.

    With `whole_header` it holds only for a file with just these headings, since „Nr“ means something else elsewhere.
    `decimal_mark` is for columns that do not show theirs.
    """

    columns: dict[str, str] = field(default_factory=dict)
    decimal_mark: str = ""
    whole_header: bool = False


@dataclass(frozen=True)
class Header:
    """`labels` are the headings, made unique. `names` has each one's column, or ""."""

    texts: list[str]
    labels: list[str]
    names: list[str]
    assignment: Assignment | None


def key_of(heading: str) -> str:
    return compact(heading[:CELL_LENGTH]).translate(_SPELLED_OUT) or heading[:CELL_LENGTH]


class Headings:
    def __init__(self, columns: Mapping[str, Column], assignments: Sequence[Assignment] = ()) -> None:
        self._columns = columns
        self._known = {key_of(heading): name for name, column in columns.items() for heading in column.headings}
        self._assignments = [
            (each, {key_of(label): name for label, name in each.columns.items() if name in ("", *columns)})
            for each in assignments
        ]
        self._assigned = {key for _each, names in self._assignments for key, name in names.items() if name}
        self._key = cache(key_of)

    def name_of(self, heading: str) -> str:
        before_brackets = "" if _OTHER_MEANING.search(heading[:CELL_LENGTH]) else heading.partition("(")[0]
        return self._known.get(self._key(heading)) or self._known.get(self._key(before_brackets), "")

    def likelihood(self, row: list[str]) -> tuple[int, int]:
        """How much a row looks like the header: by its known headings, or else by being nearly all words."""
        filled = {cell[:CELL_LENGTH] for cell in row if cell.strip()}
        known = sum(bool(self.name_of(cell)) or self._key(cell) in self._assigned for cell in filled)
        if known > 1:
            return known, 0
        words = sum(bool(re.search(r"[^\W\d_]", cell)) for cell in filled)
        return 0, words if words >= max(_FEWEST_UNKNOWN_HEADINGS, 0.75 * len(filled)) else 0

    def header(self, texts: list[str]) -> Header:
        counts = Counter(map(self._key, texts))
        labels = [
            text[:CELL_LENGTH] if text and counts[self._key(text)] == 1 else f"{text[:100]} #{place}".lstrip()
            for place, text in enumerate(texts, 1)
        ]
        keys = list(map(self._key, labels))
        assignment, assigned = next(
            (pair for pair in self._assignments if not pair[0].whole_header or pair[1].keys() == set(keys)),
            (None, dict[str, str]()),
        )
        given = {assigned[key] for key in keys if key in assigned}
        names = [
            assigned.get(key, "" if (name := self.name_of(text)) in given else name)
            for key, text in zip(keys, texts, strict=True)
        ]
        return Header(texts, labels, names, assignment)

    def fault(self, header: Header) -> str:
        """Why rows cannot be read under this header, if so."""
        counts = Counter(header.names)
        if not any(header.names):
            return self.none_found()
        for name, column in self._columns.items():
            label = " / ".join(column.headings[:2])
            if counts[name] > 1:
                return _("Die Spalte {column} kommt zweimal vor.", column=label)
            if column.required and not counts[name]:
                return _("Die Spalte {column} fehlt.", column=label)
        return ""

    def none_found(self) -> str:
        wanted = ", ".join(column.headings[0] for column in self._columns.values() if column.required)
        return _("Wir finden keine Kopfzeile. Sie braucht die Spalten {columns}.", columns=wanted)

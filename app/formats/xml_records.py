"""XML from outside, as a stream of flat records. No tree is built, and namespaces are passed over."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from app.i18n import _
from app.rules.typed import Unreadable

MOST_DEPTH = 32
NAME_LENGTH = 100
TAG_BYTES = 1_000_000
# For one record. Excel allows a cell 32,767 characters.
MOST_TEXT = 40_000
MOST_VALUES = 5000
CHUNK = 2**16


@dataclass(slots=True)
class Record:
    """An element, with what is inside it by path, such as "Acct/Id/IBAN". Its own path is empty.

    A record inside it is not part of it.
    """

    name: str
    parent: str
    line: int
    attributes: dict[str, dict[str, str]]
    texts: dict[str, list[str]] = field(default_factory=dict)
    length: int = 0
    values: int = 0

    def text(self, path: str) -> str:
        return self.texts[path][0].strip() if path in self.texts else ""

    def attribute(self, name: str, path: str = "") -> str:
        return self.attributes[path].get(name, "") if path in self.attributes else ""


def records(chunks: Iterable[bytes] | Iterable[str], names: Collection[str]) -> Iterator[Record]:
    """Each element with one of these names, when it ends. Text is taken as decoded, whatever it declares."""
    reader, fed = _Reader(names), 0
    try:
        for chunk in chunks:
            reader.parser.Parse(chunk)
            fed += len(chunk)
            if fed - reader.parser.CurrentByteIndex > TAG_BYTES:
                raise reader.too_large()
            yield from reader.take()
        reader.parser.Parse(b"", True)
    except (expat.ExpatError, LookupError):
        raise Unreadable(
            _("Die XML-Datei ist in Zeile {line} beschädigt oder unvollständig.", line=reader.parser.CurrentLineNumber)
        ) from None
    yield from reader.take()


class _Reader:
    def __init__(self, names: Collection[str]) -> None:
        self._names = frozenset(names)
        self._done: list[Record] = []
        # For each open element: its name, its record, and its path in that
        self._open: list[tuple[str, Record | None, str]] = [("", None, "")]
        # None once the element has a child, since only the innermost carry values.
        self._text: str | None = None
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._start
        self.parser.CharacterDataHandler = self._characters
        self.parser.EndElementHandler = self._end

    def take(self) -> list[Record]:
        done, self._done = self._done, []
        return done

    def too_large(self) -> Unreadable:
        return Unreadable(
            _("Die XML-Datei hat in Zeile {line} ein zu großes Element.", line=self.parser.CurrentLineNumber)
        )

    def _doctype(self, *_declaration: object) -> None:
        raise Unreadable(_("XML mit DOCTYPE oder Entitäten lesen wir nicht."))

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MOST_DEPTH:
            raise Unreadable(_("Die XML-Datei ist tiefer als {count} Ebenen verschachtelt.", count=MOST_DEPTH))
        if len(name) > NAME_LENGTH:
            raise self.too_large()
        if ":" in name:
            name = name.rpartition(":")[2]
        parent, record, path = self._open[-1]
        if name in self._names:
            record, path = Record(name, parent, self.parser.CurrentLineNumber, {"": attributes}), ""
        elif record is not None:
            path = f"{path}/{name}" if path else name
            record.values += 1 + len(attributes)
            if record.values > MOST_VALUES:
                raise self.too_large()
            if attributes:
                record.attributes.setdefault(path, attributes)
        self._open.append((name, record, path))
        self._text = None if record is None else ""

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text += text
            if len(self._text) > MOST_TEXT:
                raise self.too_large()

    def _end(self, _name: str) -> None:
        _own, record, path = self._open.pop()
        if record is None:
            return
        if not path:
            self._done.append(record)
        elif self._text is not None:
            record.texts.setdefault(path, []).append(self._text)
            record.length += len(self._text)
            if record.length > MOST_TEXT:
                raise self.too_large()
        self._text = None

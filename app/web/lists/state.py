"""How a list is filtered, sorted and paged, as its address says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any
from urllib.parse import quote, unquote, urlencode

from sqlalchemy import BigInteger

from app.platform.context import Context
from app.platform.storage.paging import PAGE_SIZE, AnySelect, Ordering
from app.rules.caching import cached_property
from app.web.kit.visit import Visit
from app.web.lists.filters import Choice, Days, Option
from app.web.lists.table import Table

ORDER, SIZE, AFTER, BEFORE = "sortierung", "zeilen", "nach", "vor"
LONG_PAGE = 100


@dataclass(frozen=True)
class State:
    """`asked` holds the parameters that were understood, and `unread` the labels of the filters that were not."""

    table: Table[Any]
    path_parameters: Mapping[str, Any]
    asked: Mapping[str, str]
    unread: Sequence[str] = ()

    @classmethod
    def of(cls, table: Table[Any], visit: Visit) -> "State":
        asked, unread = {}, []
        for each in table.filters:
            for name in each.parameters:
                if not (text := visit.query(name).strip()):
                    continue
                if value := each.read(text):
                    asked[name] = value
                elif value is None:
                    unread.append(each.label)
        if any(column.sort and column.name == visit.query(ORDER).removeprefix("-") for column in table.columns):
            asked[ORDER] = visit.query(ORDER)
        if visit.query(SIZE) == str(LONG_PAGE):
            asked[SIZE] = str(LONG_PAGE)
        return cls(table, visit.request.path_params, asked, list(dict.fromkeys(unread)))

    @cached_property
    def options(self) -> list[Option]:
        return [each.chosen(self.asked) for each in self.table.filters if isinstance(each, Choice)]

    @cached_property
    def sorts(self) -> Sequence[str]:
        """The orders on offer, the usual one first. The first filter that has a say decides."""
        table = self.table
        spans = [each for each in table.filters if isinstance(each, Days) and self.asked.keys() & each.parameters]
        narrowed = [option.sorts for option in self.options] + [span.sorts for span in spans]
        usual = table.sorts or [column.name for column in table.columns if column.sort]
        return next(filter(None, narrowed), (table.order, *usual))

    def offers(self, name: str) -> bool:
        return name.removeprefix("-") in (each.removeprefix("-") for each in self.sorts)

    @property
    def order(self) -> str:
        return self.asked[ORDER] if self.offers(self.asked.get(ORDER, "")) else self.sorts[0]

    @property
    def ordering(self) -> Ordering:
        table, name = self.table, self.order.removeprefix("-")
        sort = next((column.sort for column in table.columns if column.name == name), ())
        last = next((option.key for option in self.options if option.key is not None), table.key)
        keys = (*(key for key in sort if key is not table.key), last)
        nulls = (*table.nulls, *(column for option in self.options for column in option.nulls))
        return Ordering(keys, self.order.startswith("-"), nulls, twin=None if last is table.key else table.key)

    @property
    def size(self) -> int:
        return LONG_PAGE if SIZE in self.asked else PAGE_SIZE

    def unfiltered(self, ctx: Context) -> AnySelect:
        return self.table.query(ctx, **self.path_parameters)

    def query(self, ctx: Context) -> AnySelect:
        conditions = (condition for each in self.table.filters for condition in each.conditions(ctx, self.asked))
        return self.unfiltered(ctx).where(*conditions)

    def address(self, **changes: str) -> str:
        """The query of the first page with these parameters changed; an empty one is left out."""
        query = urlencode({name: value for name, value in {**self.asked, **changes}.items() if value})
        return f"?{query}" if query else ""

    def place(self, text: str) -> tuple[Any, ...]:
        """What `written` made; nothing, and so the first page, for anything else."""
        try:
            return tuple(
                _value(key, unquote(part)) for key, part in zip(self.ordering.keys, text.split(","), strict=True)
            )
        except (ValueError, OverflowError):
            return ()


def written(place: Sequence[Any]) -> str:
    return ",".join(quote(str(value), safe=" :+") for value in place)


def _value(key: Any, text: str) -> object:
    column_type = getattr(key.type, "impl_instance", key.type)
    kind = column_type.python_type
    if kind is datetime:
        return datetime.fromisoformat(text).astimezone(UTC)
    if kind is date:
        return date.fromisoformat(text)
    if "\0" in text or (kind is int and abs(int(text)) >= 2 ** (63 if isinstance(column_type, BigInteger) else 31)):
        raise ValueError
    return int(text) if kind is int else text

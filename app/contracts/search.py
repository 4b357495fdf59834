"""Finding a contract by name, number, meter or address, however umlauts and spaces are typed."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TypeVar

from sqlalchemy import ColumnElement, Executable, String, bindparam
from sqlalchemy.orm import aliased
from sqlmodel import col, delete, func, insert, select

from app.contracts.listing import LINES, Listed, page_of_lines
from app.contracts.models import Contract, SearchWord
from app.customers.parties import Address, Party
from app.platform.context import Context
from app.platform.storage.paging import PAGE_SIZE, Page
from app.rules.identifiers import SERIAL_LENGTH
from app.rules.names import plain_words

MOST_WORDS = 6
_SERIAL = re.compile(rf"[a-z][0-9]*([0-9]{{{SERIAL_LENGTH}}})$")

Key = TypeVar("Key")


def words(text: str) -> list[str]:
    """Müller, Mueller and Muller are one word; so are Straße and Str."""
    return [word.replace("strasse", "str") for word in plain_words(text)]


def index_words(phrases: Iterable[str]) -> set[str]:
    """Each word, and each phrase run together from each of its words on. Of a meter also its serial number."""
    found = set()
    for parts in map(words, phrases):
        found |= {*parts, *("".join(parts[start:]) for start in range(len(parts)))}
        if serial := _SERIAL.search("".join(parts)):
            found.add(serial[1])
    return set(map(_cut, found)) - {""}


def phrases(party: Party, address: Address, *numbers: str | None) -> list[str]:
    return [
        party.name,
        f"{address.street} {address.house_number}",
        address.postcode,
        address.city,
        *filter(None, numbers),
    ]


def index(ctx: Context, contract: Contract) -> None:
    """Call after a change to the name, the supply address, a number or the e-mail address."""
    numbers = (contract.number, contract.customer.number, contract.market_location_id, contract.customer.email)
    replace_words(ctx, contract.id, "", phrases(contract.party, contract.supply_address, *numbers))


def replace_words(ctx: Context, contract_id: int, source: str, phrases: Iterable[str]) -> None:
    ctx.db.exec(delete(SearchWord).where(col(SearchWord.contract_id) == contract_id, col(SearchWord.source) == source))
    add_words(ctx, contract_id, source, phrases)


def add_words(ctx: Context, contract_id: int, source: str, phrases: Iterable[str]) -> None:
    if rows := [{"word": word, "contract_id": contract_id, "source": source} for word in index_words(phrases)]:
        ctx.db.exec(insert(SearchWord), params=rows)


def search(ctx: Context, text: str, page_number: int, *, size: int = PAGE_SIZE) -> Page[Listed]:
    """Contracts that have a word beginning with all of `text` run together, or with each of its words.

    With a smaller `size`, it stops after one row more than that.
    """
    parts = words(text)
    together = ["".join(parts)]
    page = _matching(ctx, together, page_number, size)
    if len(parts) == 1 or page.rows or (page_number > 1 and _matching(ctx, together, 1, 1).rows):
        return page
    return _matching(ctx, parts[:MOST_WORDS] or together, page_number, size)


def matching(known: Mapping[Key, Iterable[str]], text: str) -> list[Key]:
    """Which of a contract's phrases made `search` find it. Where several would, the first is named."""
    indexed = cache(lambda key: index_words(known[key]))

    def holder(prefix: str) -> Key | None:
        begun = (key for key in known if any(word.startswith(_cut(prefix)) for word in indexed(key)))
        return next(begun, None)

    parts = words(text)
    holders = [whole] if (whole := holder("".join(parts))) else [holder(part) for part in parts[:MOST_WORDS]]
    return [key for key in known if key in holders]


def _cut(word: str) -> str:
    return word.lstrip("0")[:40]


def _matching(ctx: Context, prefixes: list[str], page_number: int, size: int) -> Page[Listed]:
    longest_first = sorted(map(_cut, prefixes), key=len, reverse=True)
    if not longest_first[0]:
        return Page([], page_number, has_more=False)
    given = {f"prefix{place}": prefix for place, prefix in enumerate(longest_first)}
    wanted = (page_number - 1) * PAGE_SIZE + size + 1
    # A contract can match with a few of its words.
    return page_of_lines(ctx, _query(len(prefixes)), page_number, words=wanted * 8, contracts=wanted, **given)


@cache
def _query(prefix_count: int) -> Executable:
    """Walks the index from the first prefix and stops early, so that the time does not grow with the town."""
    hits = select(SearchWord.word, SearchWord.contract_id).where(_begins(SearchWord, 0))
    for place in range(1, prefix_count):
        other = aliased(SearchWord)
        hits = hits.where(
            select(other.word).where(other.contract_id == SearchWord.contract_id, _begins(other, place)).exists()
        )
    hit = hits.order_by(col(SearchWord.word), col(SearchWord.contract_id)).limit(bindparam("words")).subquery().c
    order = (func.min(hit.word).label("word"), hit.contract_id)
    found = select(*order).group_by(hit.contract_id).order_by(*order).limit(bindparam("contracts")).subquery()
    return LINES.join(found, found.c.contract_id == Contract.id).order_by(found.c.word, found.c.contract_id)


def _begins(table: type[SearchWord], place: int) -> ColumnElement[bool]:
    prefix = bindparam(f"prefix{place}", type_=String)
    return (col(table.word) >= prefix) & (col(table.word) < prefix + "\U0010ffff")

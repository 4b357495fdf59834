"""Overlaps and gaps between grid areas."""

from collections.abc import Iterator
from datetime import date
from itertools import combinations

from app.rules.stretches import HIGHEST_NUMBER
from app.supplier.findings import Finding, mistake
from app.supplier.grid_areas import HOME, Directory, plain_id, variant_id
from app.supplier.grid_checks import fee_mistakes, fee_warnings
from app.supplier.schema import Supplier


def area_mistakes(supplier: Supplier) -> Iterator[Finding]:
    for tariff_id, tariff in supplier.tariffs.items():
        if tariff.area not in supplier.areas:
            mend = f"Known: {', '.join(supplier.grid_areas) or 'none'}. Add it to `grid_areas`, or remove `area`."
            yield mistake(f"tariffs.{tariff_id}.prices[1].area", f"There is no grid area {tariff.area!r}.", mend)
    taken = dict[str, str]()
    for key, area in supplier.areas.items():
        at = _table(key)
        for postcode in dict.fromkeys((*area.postcodes, *area.streets)):
            if postcode not in supplier.area.places:
                yield mistake(at, f"{postcode} is not supplied.", "Add it with its town to `area.places`.")
        for postcode in dict.fromkeys(area.postcodes):
            if postcode in taken or postcode in supplier.directories:
                other = f"belongs to `{taken[postcode]}`" if postcode in taken else "is split by `streets`"
                mend = "Give it to one area, or list each area's part under `streets`."
                yield mistake(f"{at}.postcodes", f"{postcode} also {other}.", mend)
            taken[postcode] = at
        if key != HOME:
            yield from fee_mistakes(f"{at}.grid_fees", area.grid_fees)
            if not (area.postcodes or area.streets):
                yield mistake(at, "No address lies in it.", "Give `postcodes` or `streets`.")
        if all(tariff.area != key for tariff in supplier.tariffs.values()):
            mend = f'Add a sheet with `area = "{key}"`.' if key else "Leave `area` out of this area's sheets."
            yield mistake(at, "No tariff has prices for it.", mend)
    for postcode, directory in supplier.directories.items():
        yield from _overlaps(postcode, directory)


def area_warnings(supplier: Supplier, today: date) -> Iterator[Finding]:
    for key, area in supplier.grid_areas.items():
        yield from fee_warnings(f"{_table(key)}.grid_fees", area.grid_fees, today)
        if supplier.grid_fees and not area.grid_fees:
            message = "It has no `grid_fees`, so no module of § 14a EnWG can be ordered there."
            yield Finding("warning", _table(key), message, "Add its operator's figures.")
    for postcode, directory in supplier.directories.items():
        yield from _gaps(postcode, directory)


def area_notes(supplier: Supplier) -> Iterator[Finding]:
    """A tariff may be meant for some areas only, so its absence is no warning."""
    sold = dict.fromkeys(plain_id(key) for key, tariff in supplier.tariffs.items() if tariff.orderable)
    for key in supplier.areas:
        if missing := [each for each in sold if variant_id(each, key) not in supplier.tariffs]:
            message = f"These tariffs have no prices for it: {', '.join(missing)}."
            yield Finding("note", _table(key), message, "They are not offered there, and cannot move there.")


def _table(key: str) -> str:
    return f"grid_areas.{key}" if key else "area"


def _overlaps(postcode: str, directory: Directory) -> Iterator[Finding]:
    for parts in directory.values():
        for (first, own), (second, other) in combinations(parts, 2):
            if own != other and (both := set(first.numbers).intersection(second.numbers)):
                message = f"{second.street} {min(both)} also belongs to `{_table(own)}`."
                yield mistake(f"{_table(other)}.streets.{postcode}", message, "Give each house number to one area.")


def _gaps(postcode: str, directory: Directory) -> Iterator[Finding]:
    areas = {area for parts in directory.values() for _stretch, area in parts}
    if len(areas) == 1:
        mend = "Nobody can order for its other streets. List them under their area, if you supply them."
        yield Finding("warning", f"{_table(*areas)}.streets.{postcode}", "Only this area lists streets for it.", mend)
    for parts in directory.values():
        stretch, area = parts[0]
        if not stretch.is_whole:
            covered = {number for each, _area in parts for number in each.numbers}
            if gap := next((n for n in range(1, min(max(covered), HIGHEST_NUMBER)) if n not in covered), None):
                message, mend = f"{stretch.street} {gap} lies in no area.", "Widen a range, if there is such a house."
                yield Finding("warning", f"{_table(area)}.streets.{postcode}", message, mend)

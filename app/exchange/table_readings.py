"""The readings of a table, each meter's in the order of their days."""

import sys
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby, islice
from typing import NamedTuple

from app.exchange import placing
from app.exchange.models import StrayReading
from app.exchange.report import Progress, Report
from app.formats.mscons import Figure
from app.i18n import _
from app.metering import readings
from app.platform.context import Context
from app.platform.errors import Refused
from app.rules.identifiers import number_key

_AT_ONCE = 250


class TableReading(NamedTuple):
    """All registers of a meter on one day. `row` is the first that names them."""

    row: int
    meter: str
    day: date
    kwh: dict[str, int]
    estimated: bool


class _Line(NamedTuple):
    day: date
    key: str
    row: int
    register: str
    meter: str
    kwh: int
    estimated: bool


class TableReadings:
    """A town's figures would not fit into memory as models, so each is built when its turn comes."""

    def __init__(self, figures: Iterable[tuple[int, Figure]]) -> None:
        days: dict[date, date] = {}
        self._lines = sorted(
            _Line(
                days.setdefault(each.day, each.day),
                sys.intern(number_key(each.meter)),
                row,
                sys.intern(each.register),
                sys.intern(each.meter),
                int(each.kwh),
                each.estimated,
            )
            for row, each in figures
        )

    def _by_meter_and_day(self) -> Iterator[list[_Line]]:
        return (list(lines) for _key, lines in groupby(self._lines, lambda line: line[:2]))

    def check(self, ctx: Context, report: Report) -> None:
        faults = []
        for lines in self._by_meter_and_day():
            kwh: dict[str, int] = {}
            for line in lines:
                if kwh.setdefault(line.register, line.kwh) != line.kwh:
                    message = _("Für diesen Zähler und Tag steht schon ein anderer Wert in der Datei.")
                    faults.append((line.row, "kwh", message))
                try:
                    readings.check_date(ctx, line.day)
                except Refused as refusal:
                    faults.append((line.row, "date", refusal.message))
        for fault in sorted(faults, key=lambda fault: fault[0]):
            report.fail(*fault)
        report.require_no_errors()

    def batches(self, size: int, progress: Progress) -> Iterator[list[TableReading]]:
        remaining, done = self._by_meter_and_day(), 0
        while batch := list(islice(remaining, size)):
            yield list(map(_reading, batch))
            progress((done := done + sum(map(len, batch))) / len(self._lines))

    def store(self, ctx: Context, report: Report, progress: Progress) -> None:
        """In a context that does not write, it only reports what it would do."""
        self.check(ctx, report)
        for batch in self.batches(_AT_ONCE, progress):
            store_batch(ctx, batch, report)


def _reading(lines: list[_Line]) -> TableReading:
    first, kwh = lines[0], {line.register: line.kwh for line in lines}
    return TableReading(first.row, first.meter, first.day, kwh, any(line.estimated for line in lines))


def store_batch(ctx: Context, batch: list[TableReading], report: Report) -> None:
    taken = []
    for row, meter, day, kwh, estimated in batch:
        try:
            # A day that was just young enough when the file was checked may be too old by now.
            readings.check_date(ctx, day)
        except Refused as refusal:
            report.leave_out(row, "date", refusal.message)
        else:
            taken.append(StrayReading(meter=meter, read_date=day, kwh=kwh, estimated=estimated, digest="", reason=""))
    report.outcome.update(placing.take_all(ctx, taken))

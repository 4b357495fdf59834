"""An import as the parts of a long job: cutting it up, storing one part, and gathering what the parts reported."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Any, TypeVar

from pydantic import TypeAdapter
from sqlmodel import col, select

from app.exchange import contract_import, curve_import, operator_import, reading_import, table_readings
from app.exchange.contract_rows import ContractRow, revived
from app.exchange.models import ImportWarnings
from app.exchange.operator_import import Cancelling
from app.exchange.operator_values import Delivery, SentDay
from app.exchange.problems import Problem
from app.exchange.report import Progress, Report
from app.exchange.table_readings import TableReading, TableReadings
from app.platform.context import Context, Portal
from app.platform.counters import next_number
from app.platform.models import LongJob
from app.rules.load_curves import Curve

# Each holds the write lock for about a tenth of a second.
READINGS_IN_A_STEP, CANCELLATIONS_IN_A_STEP, WARNINGS_IN_A_STEP = 25, 5, 5000

T = TypeVar("T")
Warnings = list[tuple[Problem, str]]
_WARNINGS = TypeAdapter(Warnings)


@dataclass
class Step:
    """It has one of these. `warnings` are those of reading the file."""

    contracts: list[tuple[int, dict[str, Any]]] = field(default_factory=list)
    readings: list[TableReading] = field(default_factory=list)
    curves: list[tuple[int, Curve]] = field(default_factory=list)
    cancellations: list[Cancelling] = field(default_factory=list)
    meter_days: list[SentDay] = field(default_factory=list)
    warnings: Warnings = field(default_factory=list)


def of_contracts(
    portal: Portal, job: LongJob, rows: Iterable[ContractRow], report: Report, progress: Progress
) -> Iterator[Step]:
    with portal.reading() as ctx, report.on_trial():
        plan = contract_import.Plan(ctx, report)
        for part in plan.parts(rows, progress):
            yield Step(contracts=[(row.number, row.values) for row in part])
        job.result = {"last_customer_number": plan.last_number_in_reach()}


def of_table_readings(portal: Portal, table: TableReadings, report: Report, progress: Progress) -> Iterator[Step]:
    with portal.reading() as ctx:
        table.check(ctx, report)
    return (Step(readings=batch) for batch in table.batches(READINGS_IN_A_STEP, progress))


def of_messages(portal: Portal, items: reading_import.Items, report: Report, progress: Progress) -> Iterator[Step]:
    """Curves, then cancellations, then each meter's days: as they are stored at once."""
    report.require_no_errors()
    curves = reading_import.curves_in(items, report)
    with portal.reading() as ctx:
        delivery = Delivery(ctx, operator_import.possible(ctx, items, report), arrival=0)
        cancellations = operator_import.cancellings(ctx, delivery, curves)
    yield from (Step(curves=step) for step in curves.steps(progress))
    yield from (Step(cancellations=batch) for batch in _batches(cancellations, CANCELLATIONS_IN_A_STEP))
    for batch in _batches(sorted(delivery.places), READINGS_IN_A_STEP):
        yield Step(meter_days=[delivery.sent_day(*key) for key in batch])


def with_report(steps: Iterable[Step], job: LongJob, report: Report) -> Iterator[Step]:
    """Adds what any process needs to store the steps and to complete the report."""
    yield from steps
    yield from (Step(warnings=batch) for batch in _batches(report.all_warnings.listed, WARNINGS_IN_A_STEP))
    job.result = job.result | {"headings": report.headings, "sheets": report.sheets, "outcome": dict(report.outcome)}


def accept(ctx: Context, job: LongJob) -> None:
    if last := job.result.get("last_customer_number"):
        contract_import.reserve_numbers(ctx, last)
    job.result = job.result | {"day": ctx.today.isoformat(), "arrival": next_number(ctx, "operator import")}


def store(ctx: Context, job: LongJob, step: Step) -> None:
    result = job.result
    report = Report(headings=result["headings"], sheets=result["sheets"], outcome=Counter(result["outcome"]))
    if step.contracts:
        rows = [ContractRow(number, revived(values)) for number, values in step.contracts]
        contract_import.store_part(ctx, rows, report, takeover_day=date.fromisoformat(result["day"]))
    elif step.readings:
        table_readings.store_batch(ctx, step.readings, report)
    elif step.curves:
        curve_import.CurveImport([], (), report).store_step(ctx, step.curves)
    elif step.cancellations:
        operator_import.store_cancellations(ctx, step.cancellations, report, arrival=result["arrival"])
    elif step.meter_days:
        operator_import.store_days(ctx, step.meter_days, report, arrival=result["arrival"])
    job.result = result | {"outcome": dict(report.outcome)}
    if warnings := step.warnings or report.all_warnings.listed:
        content = zlib.compress(_WARNINGS.dump_json(warnings))
        ctx.db.add(ImportWarnings(job_id=job.id, step=job.parts_stored, of_file=bool(step.warnings), content=content))


def complete(ctx: Context, job: LongJob, report: Report) -> None:
    """Adds what storing has brought to the report of the preparation."""
    report.outcome = Counter(job.result["outcome"])
    for problem, value in warnings_of(ctx, job, of_file=False):
        report.add_warning(problem, value)


def warnings_of(ctx: Context, job: LongJob, *, of_file: bool) -> Iterator[tuple[Problem, str]]:
    query = select(ImportWarnings.content).where(ImportWarnings.job_id == job.id, ImportWarnings.of_file == of_file)
    for content in ctx.db.exec(query.order_by(col(ImportWarnings.step))):
        yield from _WARNINGS.validate_json(zlib.decompress(content))


def _batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch

"""A statement that credits each batch of the debit run as one sum."""

from decimal import Decimal

from sqlmodel import func, select

from app.collection import statement_jobs
from app.formats.statements.reading import read_files
from app.payments.models import Instruction
from tests.support import bank

NEEDS = ("mark_sent",)


def set_up(town):
    portal = town.open_on_its_day()
    with portal.reading() as ctx:
        sums = select(Instruction.day, Instruction.batch, func.sum(Instruction.cents))
        batches = ctx.db.exec(sums.group_by(Instruction.day, Instruction.batch)).all()
    lines = [bank.Line(str(Decimal(cents) / 100), day, f"Sammler {batch}", name="") for day, batch, cents in batches]
    town.file.with_suffix(".xml").write_bytes(bank.camt(portal.supplier.company.iban, lines))
    town.move_to(max(line.day for line in lines))


def book(town):
    read = read_files(town.file.with_suffix(".xml").read_bytes())
    outcome = statement_jobs.run(town.open_on_its_day(), "auszug.xml", read, confirmed=False)
    assert outcome["matched"] == sum(outcome.values()), outcome
    return outcome["matched"]


def work(town):
    return f"{book(town)} collective credit(s)"

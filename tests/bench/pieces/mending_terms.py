"""Mending a mistyped name of the tariff for the whole town."""

from sqlmodel import update

from app.billing.changes import mending
from app.billing.changes.mending_job import MENDING
from app.contracts.models import Agreement
from app.contracts.terms import ContractTerms, keep
from app.platform.context import SYSTEM


def set_up(town):
    with town.open().transaction() as ctx:
        right = ctx.db.get(Agreement, 1).terms
        mistyped = right.model_dump() | {"tariff": right.tariff.model_dump() | {"name": "Vertippt"}}
        digest = keep(ctx, ContractTerms.model_validate(mistyped)).digest
        ctx.db.exec(update(Agreement).where(Agreement.terms_digest == right.digest).values(terms_digest=digest))


def work(town):
    portal = town.open_on_its_day()
    with portal.reading() as ctx:
        seal = mending.plan(ctx, town.tariff).seal
    job = MENDING.run(portal, SYSTEM, {"tariff_id": town.tariff, "seal": seal})
    return f"{job.result['mended']} mended"

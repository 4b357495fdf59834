"""Arrears, bank lines and payment runs as lists."""

from typing import NamedTuple

from sqlalchemy import and_
from sqlmodel import col, select

from app.collection.models import (
    DUNNING_STAGES,
    LINE_STATES,
    RUN_KINDS,
    RUN_STATES,
    UNMATCHED_LINE,
    BankLine,
    Dunning,
)
from app.contracts.listing import Listed, lines_by_id
from app.contracts.models import Contract
from app.i18n import N_, _
from app.payments.models import PaymentRun
from app.platform.context import Context
from app.platform.rendering.formatting import eur
from app.platform.storage.paging import by_partial_index, in_passing
from app.web.kit.visit import OFFICE
from app.web.lists import Choice, Column, Days, Option, Table
from app.web.office.contract_list import contract_url, customer_columns

SHOWN_OF_TEXT = 80


class Case(NamedTuple):
    dunning: Dunning
    contract: Listed
    balance_cents: int


def _cases(ctx: Context, dunnings: list[Dunning]) -> list[Case]:
    ids = [dunning.contract_id for dunning in dunnings]
    contracts = lines_by_id(ctx, ids)
    balances = dict(ctx.db.exec(select(Contract.id, Contract.balance_cents).where(col(Contract.id).in_(ids))).all())
    return [Case(each, contracts[each.contract_id], balances[each.contract_id]) for each in dunnings]


ARREARS: Table[Case] = Table(
    name="rueckstaende",
    title=N_("Rückstände"),
    query=lambda _ctx: select(Dunning).where(col(Dunning.closed_date).is_(None)),
    key=col(Dunning.id),
    nulls=(col(Dunning.closed_date),),
    load=_cases,
    order="gemahnt",
    columns=[
        *customer_columns(lambda case: contract_url(case.contract, "/mahnstand")),
        Column("gemahnt", N_("Gemahnt am"), lambda case: case.dunning.reminded_date, "day", sort=(col(Dunning.id),)),
        Column("sperre", N_("Sperre ab"), lambda case: case.dunning.disconnection_date, "day", sparse=True),
        Column("saldo", N_("Offen"), lambda case: case.balance_cents, "cents"),
        Column(
            "stufe",
            N_("Status"),
            lambda case: DUNNING_STAGES[case.dunning.stage],
            tone=lambda case: "waiting" if case.dunning.stage == "reminded" else "bad",
        ),
    ],
    filters=[Choice.among("stufe", N_("Status"), col(Dunning.stage), DUNNING_STAGES)],
    empty=N_("Keine."),
)


def _unmatched(label: str, state: str) -> Option:
    return Option(label, lambda _ctx: and_(by_partial_index(UNMATCHED_LINE), col(BankLine.state) == state))


def _shortened(text: str) -> str:
    return text if len(text) <= SHOWN_OF_TEXT else f"{text[:SHOWN_OF_TEXT]} …"


BANK_LINES: Table[BankLine] = Table(
    name="umsaetze",
    title=N_("Umsätze"),
    query=lambda _ctx: select(BankLine),
    key=col(BankLine.id),
    order="-tag",
    columns=[
        Column(
            "umsatz",
            N_("Umsatz"),
            lambda line: f"{eur(line.payment.cents)} {line.payment.name}".strip(),
            link=lambda line: f"{OFFICE}/aufgaben/payment/{line.id}",
            note=lambda line: _shortened(line.payment.text),
            only="page",
        ),
        Column("name", N_("Name"), lambda line: line.payment.name, only="export"),
        Column("text", N_("Verwendungszweck"), lambda line: line.payment.text, only="export"),
        Column("betrag", N_("Betrag"), lambda line: line.payment.cents, "cents", only="export"),
        Column("tag", N_("Buchungstag"), lambda line: line.day, "day", sort=(col(BankLine.day),)),
        Column(
            "status",
            N_("Status"),
            lambda line: LINE_STATES[line.state],
            tone=lambda line: {"matched": "good", "waiting": "waiting"}.get(line.state, ""),
        ),
    ],
    filters=[
        Choice(
            "status",
            N_("Status"),
            {
                "alle": Option(N_("Alle")),
                "waiting": _unmatched(N_("Zu prüfen"), "waiting"),
                "matched": Option(N_("Zugeordnet"), lambda _ctx: in_passing(col(BankLine.state) == "matched")),
                "other": _unmatched(N_("Anderer Umsatz"), "other"),
                "duplicate": _unmatched(N_("Schon bekannt"), "duplicate"),
            },
        ),
        Days(N_("Buchungstag"), col(BankLine.day)),
    ],
)

RUNS: Table[PaymentRun] = Table(
    name="zahllaeufe",
    title=N_("Lastschriften und Erstattungen"),
    query=lambda _ctx: select(PaymentRun),
    key=col(PaymentRun.id),
    order="-erstellt",
    columns=[
        Column(
            "datei",
            N_("Datei"),
            lambda run: f"{RUN_KINDS[run.kind]}: {eur(run.cents)}",
            link=lambda run: f"{OFFICE}/aufgaben/unsent/{run.id}",
            note=lambda run: run.reference,
            only="page",
        ),
        Column("referenz", N_("Datei"), lambda run: run.reference, only="export"),
        Column("art", N_("Art"), lambda run: RUN_KINDS[run.kind], only="export"),
        Column("summe", N_("Betrag"), lambda run: run.cents, "cents", only="export"),
        Column("erstellt", N_("Erstellt"), lambda run: run.created_at, "instant", sort=(col(PaymentRun.id),)),
        Column("posten", N_("Posten"), lambda run: run.count, "number"),
        Column(
            "status",
            N_("Status"),
            lambda run: _("Abgelehnt") if run.rejected_date else RUN_STATES[run.state],
            tone=lambda run: "bad" if run.rejected_date else {"created": "waiting", "sent": "good"}.get(run.state, ""),
        ),
    ],
    filters=[
        Choice.among("art", N_("Art"), col(PaymentRun.kind), RUN_KINDS),
        Choice.among("status", N_("Status"), col(PaymentRun.state), RUN_STATES),
    ],
)

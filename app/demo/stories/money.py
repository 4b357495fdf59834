"""Mandates, debits and arrears."""

from contextlib import suppress

from app.collection import corrections, runs, statements
from app.customers.parties import Address
from app.demo.stage import CLERK, CUSTOMER, Household, Scene, Story
from app.formats.statements.model import BankStatement, BookedEntry, Payment, Rejection
from app.i18n import N_
from app.payments import mandates
from app.payments.queries import pending_debits
from app.platform.context import Context
from app.platform.errors import Refused
from app.rules import identifiers


def paid_by_another() -> Story:
    lina = Household("Lina", "Vogt", "Uferweg 5", 1500, N_("Ihr Vater soll das Mandat bestätigen"), by_debit=False)

    def name_father(ctx: Context) -> None:
        home = Address(street="Am Hang", house_number="2", postcode="20095", city="Hamburg")
        account = identifiers.bank_account("DE02120300000000202051")
        mandates.give(
            ctx, lina.contract(ctx), mandates.MandateDetails("Bernd Vogt", home, account, "bernd@example.org")
        )

    return Story([lina], [Scene(4, CUSTOMER, lina.conclude), Scene(1, CUSTOMER, name_father)])


def in_arrears() -> Story:
    kemal = Household(
        "Kemal",
        "Berger",
        "Feldstraße 19",
        3100,
        N_("Im Rückstand und gemahnt"),
        prefers=lambda tariff: tariff.basic_supply,
        by_debit=False,
        pays=False,
    )

    def pay_without_reference(ctx: Context) -> None:
        entry = BookedEntry(
            ctx.today, (Payment(5000, name="K. Berger", iban="DE75512108001245126199", text="Strom Feldstr."),)
        )
        if not ctx.supplier.bills_elsewhere:
            statements.book(ctx, [BankStatement([entry], {ctx.supplier.company.iban})], confirmed=False)

    return Story([kemal], [Scene(95, CUSTOMER, kemal.conclude), Scene(1, CLERK, pay_without_reference)])


def debit_run() -> Story:
    sofia = Household("Sofia", "Rossi", "Uferweg 4", 2100, N_("Ihr Abschlag steht in einer Lastschriftdatei"))

    def wait_for_the_run(ctx: Context) -> None:
        sofia.pays = False

    def create_run(ctx: Context) -> None:
        with suppress(Refused), ctx.db.begin_nested():  # with eleven instalments, a month has nothing to collect
            runs.create(ctx, "debit")
        sofia.pays = True

    return Story(
        [sofia], [Scene(150, CUSTOMER, sofia.conclude), Scene(30, CLERK, wait_for_the_run), Scene(0, CLERK, create_run)]
    )


def rejected_debit() -> Story:
    nora = Household("Nora", "Lindner", "Wiesenweg 6", 1700, N_("Die Bank hat ihre Lastschrift abgelehnt"))

    def wait_for_the_run(ctx: Context) -> None:
        nora.pays = False

    def pay_by_transfer(ctx: Context) -> None:
        nora.pays, nora.by_debit = True, False

    def send_run(ctx: Context) -> None:
        with suppress(Refused), ctx.db.begin_nested():
            runs.mark_sent(ctx, runs.create(ctx, "debit"))

    def hear_from_the_bank(ctx: Context) -> None:
        if ctx.supplier.bills_elsewhere:
            return
        debits = pending_debits(ctx, nora.contract(ctx)).values()
        rejections = [Rejection(end_to_end_id=each.end_to_end_id, reason="AC04") for each in debits]
        fee = BookedEntry(ctx.today, (Payment(-1290, name="Hausbank", text="Kontoführung"),))
        statements.book(
            ctx, [BankStatement([fee], {ctx.supplier.company.iban}, rejections=rejections)], confirmed=False
        )
        corrections.grant_goodwill(ctx, nora.contract(ctx), 1000, "Ihr neues Konto hatte sie uns am Telefon genannt.")

    return Story(
        [nora],
        [
            Scene(160, CUSTOMER, nora.conclude),
            Scene(70, CLERK, wait_for_the_run),
            Scene(40, CLERK, send_run),
            Scene(39, CLERK, hear_from_the_bank),
            Scene(30, CUSTOMER, pay_by_transfer),
        ],
    )

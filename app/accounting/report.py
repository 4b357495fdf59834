"""A month's figures as tables, which the page, the PDF and the spreadsheet all show."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from app.accounting import kinds, months
from app.accounting.figures import Figures, Sum, total
from app.accounting.kinds import KINDS, Signs
from app.accounting.models import ClosedMonth
from app.accounting.open_items import AGES
from app.accounting.unbilled import Unbilled
from app.formats import csv_out
from app.i18n import _, speaking
from app.platform.context import Context
from app.platform.post import documents
from app.platform.rendering import formatting, pdf
from app.rules.money import euros
from app.rules.periods import DAY

# The roll-forward shows these even in a month without any.
_ALWAYS = ("bill", "fee", "payment", "refund", "return", "write_off", "instalment", "deducted")
HEADER = ("Monat", "Stand", "Abschnitt", "Posten", "kWh", "Netto", "Umsatzsteuer", "Betrag")


class Line(NamedTuple):
    """`opens` is the query for its movements, with "stichtag" for open items, or with "abgrenzung" for contracts."""

    label: str
    gross: int | None = None
    net: int | None = None
    vat: int | None = None
    kwh: int | None = None
    opens: dict[str, object] | None = None
    is_total: bool = False


class Section(NamedTuple):
    title: str
    lines: list[Line]
    note: str = ""

    @property
    def columns(self) -> list[str]:
        return [
            name for name in ("kwh", "net", "vat", "gross") if any(getattr(e, name) is not None for e in self.lines)
        ]


def month_name(month: date) -> str:
    return f"{formatting.month_name(month.month)} {month.year}"


def sections(figures: Figures) -> list[Section]:
    found = [_receivables(figures), _revenue(figures), _instalments(figures), _vat(figures), _power(figures)]
    found += [
        Section(_("Sicherheiten"), _rolled(figures, kinds.DEPOSITS, "sicherheiten")),
        Section(
            _("Nicht zugeordnetes Geld"),
            _rolled(figures, kinds.UNMATCHED, "unmatched"),
            _("Umsätze der Bank, die auf ihre Zuordnung warten."),
        ),
        Section(_("Geld auf der Bank und in der Kasse"), [*_steps(figures, kinds.BANK), _change(figures)]),
    ]
    if figures.ages is not None:
        found.append(ages(figures.ages, months.last_day(figures.month)))
    if figures.unbilled is not None:
        found.append(not_yet_billed(figures.unbilled))
    return found


def _steps(figures: Figures, signs: Signs, *, taxed: bool = False) -> Iterator[Line]:
    for kind, sign in signs.items():
        if kind in _ALWAYS or any(each.kind == kind for each in figures.sums):
            yield _line(KINDS[kind], figures.sums, {kind: sign}, {"art": kind}, taxed=taxed)


def _line(label: str, sums: Sequence[Sum], signs: Signs, opens: dict[str, object], *, taxed: bool = True) -> Line:
    amount = total(sums, signs)
    return Line(label, amount.gross, amount.net if taxed else None, amount.vat if taxed else None, opens=opens)


def _rolled(figures: Figures, signs: Signs, group: str, *, taxed: bool = False) -> list[Line]:
    def balance(label: str, sums: list[Sum], day: date, reach: str) -> Line:
        opens: dict[str, object] = {"art": group, "zeit": reach}
        opens = {"stichtag": formatting.short_day(day)} if signs is kinds.RECEIVABLES else opens
        return _line(label, sums, signs, opens, taxed=taxed)._replace(is_total=True)

    return [
        balance(_("Stand am Monatsanfang"), figures.before, figures.month - DAY, "davor"),
        *_steps(figures, signs, taxed=taxed),
        balance(_("Stand am Monatsende"), figures.before + figures.sums, months.last_day(figures.month), "bisher"),
    ]


def _change(figures: Figures) -> Line:
    return _line(_("Summe"), figures.sums, kinds.BANK, {"art": "geld"}, taxed=False)._replace(is_total=True)


def _receivables(figures: Figures) -> Section:
    note = _(
        "Abschläge und Sicherheiten, die nur angefordert sind, zählen nicht zu den Forderungen. Was darauf gezahlt "
        "ist, wird umgebucht, bis die Rechnung es abzieht oder die Sicherheit zurückgeht. "
        "Guthaben von Kunden sind abgezogen."
    )
    return Section(_("Forderungen"), _rolled(figures, kinds.RECEIVABLES, "", taxed=False), note)


def _rate(percent: int) -> str:
    return f"{percent}\u00a0%" if percent else _("ohne Umsatzsteuer")


def _revenue(figures: Figures) -> Section:
    own = [each for each in figures.sums if each.kind in kinds.REVENUE]
    lines = [
        _line(
            f"{each.tariff or KINDS[each.kind]}, {_rate(each.percent)}",
            [each],
            kinds.REVENUE,
            {"art": each.kind, "satz": each.percent, "tarif": each.tariff},
        )
        for each in own
    ]
    whole = _line(_("Summe"), own, kinds.REVENUE, {"art": "erloese"})._replace(is_total=True)
    return Section(_("Erlöse nach Tarif und Steuersatz"), [*lines, whole], _("Stornorechnungen sind abgezogen."))


def _instalments(figures: Figures) -> Section:
    note = _("Abschläge sind versteuert, sobald sie bezahlt oder verrechnet sind. Rücklastschriften sind abgezogen.")
    return Section(_("Erhaltene Abschläge"), _rolled(figures, kinds.INSTALMENTS, "abschlaege", taxed=True), note)


def _vat(figures: Figures) -> Section:
    lines = []
    for percent in sorted({each.percent for each in figures.sums if each.kind in kinds.VAT}, reverse=True):
        own = [each for each in figures.sums if each.percent == percent]
        lines += [
            _line(f"{KINDS[kind]}, {_rate(percent)}", own, {kind: sign}, {"art": kind, "satz": percent})
            for kind, sign in kinds.VAT.items()
            if any(each.kind == kind for each in own)
        ]
        whole = _line(f"{_('Summe')}, {_rate(percent)}", own, kinds.VAT, {"art": "steuer", "satz": percent})
        lines.append(whole._replace(is_total=True))
    note = _("Die Steuer auf Abschläge aus dem Altsystem ist dort angemeldet. Hier zieht die Rechnung sie nur ab.")
    has_old = any(each.kind == "old_instalment" for each in figures.before + figures.sums)
    return Section(_("Umsatzsteuer"), lines or [Line(_("Summe"), 0, 0, 0, is_total=True)], note if has_old else "")


def _power(figures: Figures) -> Section:
    bills = [each for each in figures.sums if each.kind == "bill"]
    lines = [
        Line(tariff, kwh=sum(e.kwh for e in bills if e.tariff == tariff), opens={"art": "bill", "tarif": tariff})
        for tariff in sorted({each.tariff for each in bills})
    ]
    lines.append(Line(_("Summe"), kwh=sum(each.kwh for each in bills), opens={"art": "bill"}, is_total=True))
    lines += [Line(name, net=cents, opens={"art": "bill"}) for name, cents in sorted(figures.components.items())]
    note = _("Aus den Rechnungen dieses Monats, für die Stromsteuer und die Umlagen. Die Beträge sind Teil der Erlöse.")
    return Section(_("Abgerechneter Strom und Preisbestandteile"), lines, note)


def ages(by_age: dict[str, int], day: date) -> Section:
    on: dict[str, object] = {"stichtag": formatting.short_day(day)}
    lines = [Line(AGES[age], by_age[age], opens={**on, "alter": age}) for age in AGES if age in by_age]
    return Section(
        _("Offene Posten nach Alter"), [*lines, Line(_("Summe"), sum(by_age.values()), opens=on, is_total=True)]
    )


def not_yet_billed(tariffs: Sequence[Unbilled]) -> Section:
    lines = [Line(each.tariff, net=each.net, kwh=each.kwh, opens={"abgrenzung": each.tariff}) for each in tariffs]
    whole = Line(_("Summe"), net=sum(e.net for e in tariffs), kwh=sum(e.kwh for e in tariffs), is_total=True)
    whole = whole._replace(opens={"abgrenzung": ""})
    note = _(
        "Geschätzt aus Viertelstundenwerten, Zählerständen und dem Lastprofil, zu den Preisen jedes Vertrags "
        "und ohne Boni. "
        "Erhaltene Abschläge sind nicht abgezogen. Die Schätzung wird nicht gebucht."
    )
    return Section(_("Geliefert, aber noch nicht abgerechnet"), [*lines, whole], note)


def as_table(ctx: Context, figures: Figures) -> bytes:
    state = "abgeschlossen" if months.is_closed(ctx, figures.month) else "vorläufig"
    lead = (f"{figures.month:%m/%Y}", f"Probebetrieb, {state}" if ctx.settings.rehearsal else state)
    with speaking("de"):
        rows = [
            [*lead, section.title, line.label, line.kwh, *map(_in_euros, (line.net, line.vat, line.gross))]
            for section in sections(figures)
            for line in section.lines
        ]
    return csv_out.content(HEADER, rows)


def _in_euros(cents: int | None) -> object:
    return None if cents is None else euros(cents)


def as_pdf(ctx: Context, figures: Figures) -> bytes:
    closed = ctx.db.get(ClosedMonth, figures.month)
    with speaking("de"):
        facts = {"month": month_name(figures.month), "closed": closed, "sections": sections(figures)}
        letter = documents.compose(ctx, "month_close", **facts)
    letter |= {} if closed else {"watermark": "VORLÄUFIG"}
    return pdf.render(letter, logo=documents.logo(ctx.supplier), issued_at=closed.closed_at if closed else ctx.now)

"""Old and new side by side, as they are for one customer."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from difflib import SequenceMatcher
from fractions import Fraction

from app.billing.circumstances import Circumstances
from app.billing.connection.models import METER_KINDS
from app.contracts import revisions
from app.contracts.models import Agreement, Contract
from app.contracts.summary import Summary, summary_of
from app.contracts.terms import ContractTerms, PriceChange
from app.i18n import _
from app.metering.history import history_of
from app.platform.context import Context
from app.platform.models import DocumentBody
from app.platform.post import documents
from app.platform.rendering import formatting, markup
from app.platform.rendering.labels import FEES
from app.rules.connections import Connection
from app.rules.periods import DAY, Span
from app.supplier.tariffs import PriceSheet, Rate

# Beyond this a list of passages is harder to read than the new text.
MOST_PASSAGES = 20


@dataclass(frozen=True)
class Prices:
    """`pairs` are the rates that matter to the customer, each as it was and as it will be; None where it is not."""

    old: Summary
    new: Summary
    before: PriceSheet
    after: PriceSheet

    @property
    def pairs(self) -> list[tuple[Rate | None, Rate | None]]:
        then, now = _own_rate(self.before, self.old), _own_rate(self.after, self.new)
        if not (self.before.best_of and self.after.best_of):
            return [(then, now)]
        # Another rate may become the cheapest. Each is compared with itself.
        return list(
            dict.fromkeys([(then, _same(then, self.before, self.after)), (_same(now, self.after, self.before), now)])
        )

    @property
    def metering(self) -> list[tuple[str, Fraction | None, Fraction | None]]:
        """Label, old and new gross cents a year: the customer's own charge, and those of other meters that change."""
        if not (self.before.metering or self.after.metering):
            return []
        kwh, sheets = sum(self.new.yearly_kwh), (self.before.exact, self.after.exact)

        def charges(connection: Connection) -> tuple[Fraction | None, Fraction | None]:
            then, now = (
                sheet.gross(sheet.metering.of(connection, kwh), self.new.start) if sheet.metering else None
                for sheet in sheets
            )
            return then, now

        limits = sorted({most for sheet in sheets if sheet.metering for most, _cents in sheet.metering.smart})
        others = {METER_KINDS[kind]: Connection(meter=kind) for kind in ("conventional", "modern")}
        for most in limits:
            label = _("Intelligentes Messsystem bis {use}", use=formatting.kwh(most))
            others[label] = Connection(meter="smart", band_kwh=most)
        others[_("Intelligentes Messsystem mit § 14a-Modul")] = Connection(meter="smart", band_kwh=0, module=1)
        rows = [(label, *charges(connection)) for label, connection in others.items()]
        return [(_("Ihr Zähler"), *charges(self.new.connection)), *(row for row in rows if row[1] != row[2])]

    @property
    def shows_share(self) -> bool:
        return shows_share(self.before) and shows_share(self.after)


@dataclass(frozen=True)
class Paper:
    """A document that is new, reworded, or without `token` gone. `passages` are its paragraphs, old and new."""

    title: str
    token: str | None
    passages: list[tuple[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class Terms:
    """`rows` are label, old and new."""

    rows: list[tuple[str, str, str]]
    papers: list[Paper]

    def __bool__(self) -> bool:
        return bool(self.rows or self.papers)


def shows_share(sheet: PriceSheet) -> bool:
    """What is left of a price is the supplier's share only once taxes and grid charges are taken out."""
    return {"tax", "grid"} <= {part.kind for part in sheet.components}


def summary_for(ctx: Context, contract: Contract, agreement: Agreement, change: PriceChange) -> Summary:
    summary, history = summary_of(contract, agreement, priced_on=change.effective_date), history_of(ctx, contract)
    return replace(summary, yearly_kwh=history.yearly_kwh, connection=Circumstances(ctx, history).on(summary.start))


def prices(summary: Summary, change: PriceChange) -> Prices:
    """Both are priced on the summary's day, so that they differ in nothing but the sheet."""
    day = change.effective_date
    old, new = summary.terms.until(day - DAY), change.added_to(summary.terms).until(day)
    sheets = (terms.tariff.prices_from(summary.start)[0] for terms in (old, new))
    return Prices(replace(summary, terms=old), replace(summary, terms=new), *sheets)


def clauses(ctx: Context, terms: ContractTerms, change: PriceChange, *, concluded: date) -> Terms:
    day = change.effective_date
    if change.sheet:
        return Terms([], [])
    old, new = terms.on(day - DAY), change.added_to(terms).on(day)
    then, now = _in_words(old, day, concluded), _in_words(new, day, concluded)
    rows = [(label, then[label], now[label]) for label in then if then[label] != now[label]]
    return Terms(rows, list(_papers(ctx, old.documents, new.documents)))


def _own_rate(sheet: PriceSheet, summary: Summary) -> Rate:
    return sheet.rates[sheet.exact.rates.index(summary.quote.rate)]


def _same(rate: Rate, own: PriceSheet, other: PriceSheet) -> Rate | None:
    """By name; rates without one by their place."""
    if rate.name:
        return next((each for each in other.rates if each.name == rate.name), None)
    return dict(enumerate(other.rates)).get(own.rates.index(rate))


def _in_words(terms: ContractTerms, day: date, concluded: date) -> dict[str, str]:
    words = {
        path: formatting.span(Span.parse(value)) if (value := terms.clauses[path]) else "–"
        for path in revisions.PERIODS
    }
    words[revisions.NOTICE] = formatting.notice(terms.lawful_duration(concluded).notice)
    if moving := terms.duration.moving_notice:
        words[revisions.MOVING_NOTICE] = formatting.notice(moving)
    fees = {label: getattr(terms.fees, name) for name, label in FEES.items()}
    return {revisions.PERIODS[path]: text for path, text in words.items()} | {
        label: _("nach Aufwand") if fee.at_cost else formatting.eur(fee.total(day).gross) for label, fee in fees.items()
    }


def _papers(ctx: Context, old: tuple[str, ...], new: tuple[str, ...]) -> Iterator[Paper]:
    gone = dict(_wording(ctx, token) for token in old if token not in new)
    for token in (token for token in new if token not in old):
        title, now = _wording(ctx, token)
        then = gone.pop(title, [])
        passages = [
            ("\n".join(then[a:b]), "\n".join(now[c:d]))
            for kind, a, b, c, d in SequenceMatcher(None, then, now, autojunk=False).get_opcodes()
            if kind != "equal"
        ]
        yield Paper(title, token, passages if then and now and len(passages) <= MOST_PASSAGES else [])
    yield from (Paper(title, None) for title in gone)


def _wording(ctx: Context, token: str) -> tuple[str, list[str]]:
    """Title and paragraphs; a PDF has none. Before it is announced, a new wording is only in the supplier file."""
    in_file = (each for each in ctx.supplier.documents.values() if documents.legal_token(ctx.supplier, each) == token)
    if paper := next(in_file, None):
        title, body = paper.title, documents.legal_body(ctx, paper)
    else:
        document = documents.by_token(ctx, token)
        title, body = document.title, ctx.db.get_one(DocumentBody, document.id)
    text = markup.plain_text(body.letter["html"]) if body.letter else ""
    return title, [" ".join(each.split()) for each in text.split("\n\n") if each.strip()]

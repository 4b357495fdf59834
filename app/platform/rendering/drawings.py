"""Pictures that pages and PDFs share, as SVG text. Colours are attributes, which the page's stylesheet overrides."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from markupsafe import Markup, escape

from app.platform.rendering import formatting
from app.supplier.schema import FuelMixColumn

_OPENING = '<svg xmlns="http://www.w3.org/2000/svg" aria-hidden="true"'
_TEXT = 'font-family="Source Sans Pro" fill="#4d5a60"'
GREY = "#aab4b8"
FUEL_COLOURS = {
    "other_renewables": "#1f8a4c",
    "eeg_renewables": "#8cc63f",
    "tenant_power": "#2aa7a0",
    "gas": "#e8a013",
    "coal": "#5d6569",
    "other_fossil": "#a9744f",
    "nuclear": "#8a5cc2",
}


def qr_code(content: str) -> Markup:
    """Black on white whatever the page's colours, as scanners want."""
    import segno

    code = segno.make(content, error="m", micro=False, encoding="utf-8", boost_error=False)
    svg = code.svg_inline(omitsize=True, light="#fff", svgclass="qr", lineclass=None)
    return Markup(svg.replace("<svg", _OPENING, 1))


@dataclass(frozen=True)
class Bar:
    label: str
    value: int
    own: bool = False


def bars(rows: Sequence[Bar], colour: str) -> Markup:
    """One labelled bar to a line."""
    most = max(max(row.value for row in rows), 1)
    line = (
        f'<text x="0" y="{{text}}" font-size="12" {_TEXT}>{{label}}</text>'
        '<rect class="{kind}" x="120" y="{top}" width="{width}" height="14" rx="2" fill="{fill}"/>'
        f'<text x="{{end}}" y="{{text}}" font-size="12" {_TEXT}>{{value}}</text>'
    )
    parts = []
    for index, row in enumerate(rows):
        top, width = 3 + 20 * index, max(round(135 * row.value / most), 1)
        kind, fill = ("own", colour) if row.own else ("other", GREY)
        texts = {"label": escape(row.label), "fill": escape(fill), "value": escape(formatting.kwh(row.value))}
        parts.append(Markup(line.format(text=top + 11, top=top, kind=kind, width=width, end=125 + width, **texts)))
    return _chart(330, 20 * len(rows) + 2, parts)


def columns(
    labels: Sequence[str], own: Sequence[int | None], before: Sequence[int | None], usual: Sequence[int]
) -> Markup:
    """A pair of columns for each label, and a line for what is usual."""
    step = max(-(-max(filter(None, [*own, *before, *usual])) // 40) * 10, 10)

    def y(value: int) -> float:
        return round(140 - 130 * value / (4 * step), 1)

    parts = [
        Markup(
            f'<path class="grid" d="M30 {y(level)}H330"/>'
            f'<text x="26" y="{y(level) + 4}" font-size="11" text-anchor="end">{level}</text>'
        )
        for level in range(0, 4 * step + 1, step)
    ]
    for index, label in enumerate(labels):
        left = 33 + 25 * index
        for kind, value, x in (("other", before[index], left), ("own", own[index], left + 10)):
            if value is not None:
                parts.append(
                    Markup(
                        f'<rect class="{kind}" x="{x}" y="{y(value)}" width="9" '
                        f'height="{round(140 - y(value), 1)}" rx="1.5"/>'
                    )
                )
        parts.append(
            Markup('<text x="{}" y="156" font-size="11" text-anchor="middle">{}</text>').format(left + 10, label)
        )
    points = " ".join(f"{43 + 25 * index},{y(value)}" for index, value in enumerate(usual))
    parts.append(Markup(f'<polyline class="usual" points="{points}"/>'))
    return _chart(332, 160, parts)


def fuel_bar(mix: FuelMixColumn) -> Markup:
    parts, left = [], Decimal()
    for fuel, colour in FUEL_COLOURS.items():
        if share := getattr(mix, fuel):
            parts.append(
                Markup(
                    f'<rect x="{left}" width="{share}" height="14" fill="{colour}" stroke="#fff" stroke-width=".4"/>'
                )
            )
            left += share
    return _chart(100, 14, parts)


def fuel_swatch(fuel: str) -> Markup:
    return _chart(10, 10, [Markup(f'<rect width="10" height="10" rx="2" fill="{FUEL_COLOURS[fuel]}"/>')])


def _chart(width: int, height: int, parts: list[Markup]) -> Markup:
    return Markup(f'{_OPENING} class="chart" viewBox="0 0 {width} {height}">') + Markup().join(parts) + Markup("</svg>")

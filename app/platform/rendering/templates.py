"""The one Jinja environment behind pages, mails and documents."""

from collections.abc import Iterable, MutableMapping
from decimal import Decimal
from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from app import i18n
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.rendering import compiling, formatting, labels, stored_texts
from app.platform.rendering.fragments import CachedFragments
from app.platform.rendering.indentation import Unindented
from app.platform.resources import TEMPLATES
from app.rules import identifiers, money, pricing

_FORMATS = (
    "number", "eur", "whole_eur", "fee", "ct", "kwh", "wh", "month_name", "day",
    "months", "instant", "short_instant", "span", "notice",
)  # fmt: skip


@cache
def markdown(text: str) -> Markup:
    """The supplier's own texts. Raw HTML and images stay text; headings sit below the page's title."""
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    tokens = parser.parse(text)
    headings = [token for token in tokens if token.type in ("heading_open", "heading_close")]
    levels = sorted({token.tag for token in headings})
    for token in headings:
        token.tag = f"h{min(levels.index(token.tag) + 2, 6)}"
    for token in tokens:
        token.attrs.pop("style", None)
    return Markup(parser.renderer.render(tokens, parser.options, {}))


def lines(text: str) -> Markup:
    """A person's text with its line breaks."""
    return Markup("<br>").join(text.splitlines())


def signed(value: int | Decimal, form: str = "number", *arguments: int) -> str:
    """A difference in one of the formats, with its plus."""
    return f"{'+' if value > 0 else ''}{getattr(formatting, form)(value, *arguments)}"


def options(values: Iterable[object], form: str) -> list[tuple[object, str]]:
    """For a form's list: each value, and as its label the value in one of the formats."""
    return [(value, getattr(formatting, form)(value)) for value in values]


def _filled(text: str, /, **values: object) -> str:
    """`_` for templates. What a macro gives is HTML already, and as plain text it would be escaped a second time."""
    text = i18n.translate(text)
    if not values:
        return text
    return (Markup.escape(text) if Markup in map(type, values.values()) else text).format(**values)


class _Environment(Environment):
    context_class, code_generator_class = compiling.Context, compiling.CodeGenerator
    as_html, filled = staticmethod(compiling.as_html), staticmethod(_filled)

    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """A plain copy, since our globals never change. Jinja's chain of mappings is walked at every include."""
        return {**self.globals, **(d or {})}


environment = _Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    lstrip_blocks=True,
    auto_reload=False,
    # All of them, in a plain dictionary.
    cache_size=-1,
    extensions=[CachedFragments, Unindented],
)
environment.filters.update({name: getattr(formatting, name) for name in _FORMATS})
environment.filters.update(
    short_day=formatting.shown_day,
    period=formatting.shown_period,
    markdown=markdown,
    lines=lines,
    signed=signed,
    options=options,
    zip_with=zip,
    local_date=local_date,
    masked_iban=identifiers.masked_iban,
    spaced_iban=identifiers.spaced_iban,
    translated=i18n.translate,
    stored=stored_texts.stored,
    filled=stored_texts.filled,
    country=stored_texts.country,
    label=lambda key, name: getattr(labels.BY_NAME, name)[key],
)
environment.globals.update(
    _=_filled, language=i18n.language, labels=labels.BY_NAME, vat_percent=money.vat_percent, registers=pricing.registers
)


def common(ctx: Context) -> dict[str, Any]:
    """What every template may use."""
    supplier = ctx.supplier
    return {
        "supplier": supplier,
        "company": supplier.company,
        "today": ctx.today,
        "base_url": ctx.settings.base_url,
        "fragments": ctx.cache.setdefault("fragments", {}),
    }


def render(ctx: Context, name: str, **data: Any) -> str:
    return environment.get_template(name).render(common(ctx) | data)


def render_titled(ctx: Context, name: str, **data: Any) -> tuple[str, str]:
    """The `title` that a mail or document template sets, and its HTML."""
    title, _headline, html = render_headed(ctx, name, **data)
    return title, html


def render_headed(ctx: Context, name: str, **data: Any) -> tuple[str, str, str]:
    """Also the `headline`, which a mail sets where its title does not say what happened."""
    module: Any = environment.get_template(name).make_module(common(ctx) | data)
    title = " ".join(str(module.title).split())
    return title, str(getattr(module, "headline", title)), str(module)

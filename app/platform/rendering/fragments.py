"""`{% cached key, … %}…{% endcached %}` renders a part of a page once for each language and set of keys.

The keys must name all that the part shows beside the supplier file. Nothing personal belongs in one.
With `{% cached key around own %}`, the part is kept with holes, and each page fills in its own:

- `own` may be a text, such as a contract's address, that the part cannot hold by chance;
- or a named tuple of texts. The part may show its fields as they are, but not test or change them.
"""

import secrets
from typing import Any

from jinja2 import Environment, nodes
from jinja2.ext import Extension
from jinja2.parser import Parser
from markupsafe import Markup

from app.i18n import language
from app.platform.rendering.compiling import as_html

MOST_FRAGMENTS = 2000
_HOLE = secrets.token_hex()


def _stand_in(own: Any) -> Any:
    """What the part is rendered with, so that a field is found again even where it equals another."""
    return own._make(f"{_HOLE}-{number}-" for number in range(len(own))) if hasattr(own, "_make") else own


def _texts(own: Any) -> tuple[str, ...]:
    return own if isinstance(own, tuple) else (own,)


def _kept(html: str, fragments: dict[Any, Any], place: str, keys: Any, own: Any) -> str:
    if len(fragments) >= MOST_FRAGMENTS:
        fragments.clear()
    if own is None:
        fragments[language(), place, keys] = html
        return html
    pattern = str(html).replace("{", "{{").replace("}", "}}")
    for number, text in enumerate(_texts(_stand_in(own))):
        pattern = pattern.replace(as_html(text), f"{{{number}}}") if text else pattern
    fragments[language(), place, keys] = pattern
    return _filled(pattern, own)


def _known(fragments: dict[Any, Any], place: str, keys: Any, own: Any) -> str | None:
    known: str | None = fragments.get((language(), place, keys))
    return known if own is None or known is None else _filled(known, own)


def _filled(pattern: str, own: Any) -> str:
    return Markup(pattern.format(*map(as_html, _texts(own))))


class CachedFragments(Extension):
    """Compiles to filters, which Jinja calls much faster than a macro."""

    tags = {"cached"}  # noqa: RUF012

    def __init__(self, environment: Environment) -> None:
        super().__init__(environment)
        environment.filters.update(kept_fragment=_kept, known_fragment=_known, stand_in=_stand_in)

    def parse(self, parser: Parser) -> nodes.Node:
        line = next(parser.stream).lineno
        has_keys = not parser.stream.current.test_any("block_end", "name:around")
        keys = parser.parse_tuple() if has_keys else nodes.Const(None)
        own = parser.parse_expression() if parser.stream.skip_if("name:around") else nodes.Const(None)
        # Several parts may begin on one line.
        place = nodes.Const(f"{parser.name}:{line}:{parser.free_identifier().name}")
        body = parser.parse_statements(("name:endcached",), drop_needle=True)
        if isinstance(own, nodes.Name):
            stand_in = nodes.Filter(own, "stand_in", [], [], None, None)
            body = [nodes.With([nodes.Name(own.name, "store")], [stand_in], body)]
        fragments, key = nodes.Name("fragments", "load"), [place, keys, own]
        known = nodes.Name("known_fragment", "load")
        look_up = nodes.Assign(
            nodes.Name(known.name, "store"), nodes.Filter(fragments, "known_fragment", key, [], None, None)
        )
        render = nodes.FilterBlock(body, nodes.Filter(None, "kept_fragment", [fragments, *key], [], None, None))
        return nodes.Scope([look_up, nodes.If(known, [nodes.Output([known])], [], [render])]).set_lineno(line)

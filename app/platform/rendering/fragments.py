"""`{% cached key, … %}…{% endcached %}` renders a part of a page once for each language and set of keys.

The keys must name all that the part shows beside the supplier file. Nothing personal belongs in one.
With `{% cached key around url %}`, the part may also show `url` as it is. That is cut out before the part is kept, and
each page gets its own. It must be a text that the part cannot hold by chance.
"""

from typing import Any

from jinja2 import Environment, nodes
from jinja2.ext import Extension
from jinja2.parser import Parser
from markupsafe import Markup

from app.i18n import language
from app.platform.rendering.compiling import as_html

MOST_FRAGMENTS = 2000


def _kept(html: str, fragments: dict[Any, Any], place: str, keys: Any, own: str | None) -> str:
    if len(fragments) >= MOST_FRAGMENTS:
        fragments.clear()
    fragments[language(), place, keys] = html if own is None else str(html).split(as_html(own))
    return html


def _known(fragments: dict[Any, Any], place: str, keys: Any, own: str | None) -> str | None:
    known = fragments.get((language(), place, keys))
    return known if own is None or known is None else Markup(str(as_html(own)).join(known))


class CachedFragments(Extension):
    """Compiles to filters, which Jinja calls much faster than a macro."""

    tags = {"cached"}  # noqa: RUF012

    def __init__(self, environment: Environment) -> None:
        super().__init__(environment)
        environment.filters.update(kept_fragment=_kept, known_fragment=_known)

    def parse(self, parser: Parser) -> nodes.Node:
        line = next(parser.stream).lineno
        has_keys = not parser.stream.current.test_any("block_end", "name:around")
        keys = parser.parse_tuple() if has_keys else nodes.Const(None)
        own = parser.parse_expression() if parser.stream.skip_if("name:around") else nodes.Const(None)
        # Several parts may begin on one line.
        place = nodes.Const(f"{parser.name}:{line}:{parser.free_identifier().name}")
        body = parser.parse_statements(("name:endcached",), drop_needle=True)
        fragments, key = nodes.Name("fragments", "load"), [place, keys, own]
        known = nodes.Name("known_fragment", "load")
        look_up = nodes.Assign(
            nodes.Name(known.name, "store"), nodes.Filter(fragments, "known_fragment", key, [], None, None)
        )
        render = nodes.FilterBlock(body, nodes.Filter(None, "kept_fragment", [fragments, *key], [], None, None))
        return nodes.Scope([look_up, nodes.If(known, [nodes.Output([known])], [], [render])]).set_lineno(line)

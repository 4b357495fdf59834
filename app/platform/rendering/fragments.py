"""`{% cached key, … %}…{% endcached %}` renders a part of a page once for each language and set of keys.

The keys must name all that the part shows beside the supplier file. Nothing personal belongs in one.
"""

from typing import Any

from jinja2 import Environment, nodes
from jinja2.ext import Extension
from jinja2.parser import Parser

from app.i18n import language

MOST_FRAGMENTS = 2000


def _kept(html: str, fragments: dict[Any, str], *key: Any) -> str:
    if len(fragments) >= MOST_FRAGMENTS:
        fragments.clear()
    fragments[language(), key] = html
    return html


def _known(fragments: dict[Any, str], *key: Any) -> str | None:
    return fragments.get((language(), key))


class CachedFragments(Extension):
    """Compiles to filters, which Jinja calls much faster than a macro."""

    tags = {"cached"}  # noqa: RUF012

    def __init__(self, environment: Environment) -> None:
        super().__init__(environment)
        environment.filters.update(kept_fragment=_kept, known_fragment=_known)

    def parse(self, parser: Parser) -> nodes.Node:
        line = next(parser.stream).lineno
        keys = nodes.Const(None) if parser.stream.current.type == "block_end" else parser.parse_tuple()
        body = parser.parse_statements(("name:endcached",), drop_needle=True)
        fragments, key = nodes.Name("fragments", "load"), [nodes.Const(f"{parser.name}:{line}"), keys]
        known = nodes.Name("known_fragment", "load")
        look_up = nodes.Assign(
            nodes.Name(known.name, "store"), nodes.Filter(fragments, "known_fragment", key, [], None, None)
        )
        render = nodes.FilterBlock(body, nodes.Filter(None, "kept_fragment", [fragments, *key], [], None, None))
        return nodes.Scope([look_up, nodes.If(known, [nodes.Output([known])], [], [render])]).set_lineno(line)

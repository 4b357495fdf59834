"""`{% cached key, … %}…{% endcached %}` renders a part of a page once for each language and set of keys.

The keys must name all that the part shows beside the supplier file. Nothing personal belongs in one.
"""

from collections.abc import Callable
from typing import Any

from jinja2 import nodes
from jinja2.ext import Extension
from jinja2.parser import Parser

from app.i18n import language

MOST_FRAGMENTS = 2000


class CachedFragments(Extension):
    tags = {"cached"}  # noqa: RUF012

    def parse(self, parser: Parser) -> nodes.Node:
        line = next(parser.stream).lineno
        keys = nodes.Const(None) if parser.stream.current.type == "block_end" else parser.parse_tuple()
        body = parser.parse_statements(("name:endcached",), drop_needle=True)
        arguments = [nodes.Name("fragments", "load"), nodes.Const(f"{parser.name}:{line}"), keys]
        return nodes.CallBlock(self.call_method("_render", arguments), [], [], body).set_lineno(line)

    def _render(self, fragments: dict[Any, str], place: str, keys: Any, caller: Callable[[], str]) -> str:
        key = (place, language(), keys)
        if (html := fragments.get(key)) is None:
            if len(fragments) >= MOST_FRAGMENTS:
                fragments.clear()
            html = fragments[key] = caller()
        return html

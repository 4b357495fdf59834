"""A template's indentation and empty lines are for those who read it, and are left out when it is compiled."""

import re
from collections.abc import Iterator

from jinja2.ext import Extension
from jinja2.lexer import TOKEN_DATA, Token, TokenStream

_AROUND_A_LINE_BREAK = re.compile(r"[ \t]*\n[ \t\n]*")


class Unindented(Extension):
    """Only in HTML. What a <pre> shows must come from a value, or from a file of another kind."""

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        is_html = (stream.name or "").endswith(".html")
        for token in stream:
            if is_html and token.type == TOKEN_DATA:
                token = token._replace(value=_AROUND_A_LINE_BREAK.sub("\n", token.value))
            yield token

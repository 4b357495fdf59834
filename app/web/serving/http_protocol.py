"""uvicorn's fast HTTP parser, with the care that its slow one takes."""

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

LONGEST_HEAD = 32 * 1024


class HttpProtocol(HttpToolsProtocol):
    """Left to itself it would keep a head of any length, take trailers for headers, and lose the body of a request
    that offers another protocol, as Java's client does."""

    _unparsed = 0

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        self._unparsed += len(data)
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as offer:
            self._decline_upgrade(data[offer.args[0] :])
        except httptools.HttpParserError:
            self.send_400_response("Invalid HTTP request received.")
        else:
            if self._unparsed > LONGEST_HEAD:
                self.send_400_response("Invalid HTTP request received.")

    def on_headers_complete(self) -> None:
        if len(self.url) + sum(len(name) + len(value) + 4 for name, value in self.headers) > LONGEST_HEAD:
            raise ValueError("the head is too long")
        if self.parser.get_method() == b"CONNECT":
            raise ValueError("this is no proxy")
        self._unparsed = 0
        if not self.parser.should_upgrade():
            super().on_headers_complete()
            # Trailers go here, where nobody reads them.
            self.headers = []

    def on_body(self, body: bytes) -> None:
        self._unparsed = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._unparsed = 0
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _decline_upgrade(self, rest: bytes) -> None:
        """The request is read once more, without the offer."""
        first = b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
        lines = [first, *(b"%s: %s" % each for each in self.headers if each[0] != b"upgrade")]
        self.parser = httptools.HttpRequestParser(self)
        self.data_received(b"\r\n".join([*lines, b"", rest]))

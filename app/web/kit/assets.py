"""Static files, held in memory and compressed once. Their addresses change with their content."""

import gzip
import hashlib
import mimetypes
from dataclasses import dataclass
from functools import cached_property

from starlette.requests import Request
from starlette.responses import Response

from app.platform.post import documents
from app.platform.resources import STATIC
from app.supplier.schema import Supplier
from app.web.kit import theme


@dataclass(frozen=True)
class Asset:
    content: bytes
    media_type: str

    @cached_property
    def version(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:10]

    @cached_property
    def compressed(self) -> bytes:
        return gzip.compress(self.content, mtime=0)

    def response(self, request: Request) -> Response:
        current = request.query_params.get("v") == self.version
        headers = {"Cache-Control": "max-age=31536000, immutable" if current else "no-cache", "Vary": "Accept-Encoding"}
        if self.media_type == "image/svg+xml":
            headers["Content-Security-Policy"] = (
                "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox"
            )
        if "gzip" not in request.headers.get("accept-encoding", ""):
            return Response(self.content, media_type=self.media_type, headers=headers)
        return Response(self.compressed, media_type=self.media_type, headers={**headers, "Content-Encoding": "gzip"})


class Assets:
    """The files under static/, with the supplier's colour and logo."""

    def __init__(self, supplier: Supplier) -> None:
        self.files = {
            path.relative_to(STATIC).as_posix(): Asset(path.read_bytes(), mimetypes.guess_type(path)[0] or "text/plain")
            for path in STATIC.rglob("*")
            if path.is_file()
        }
        # One stylesheet for the browser: the supplier's colour, what all pages share, then each journey's own.
        parts = ["portal.css", *sorted(name for name in self.files if name.startswith("css/"))]
        styles = theme.stylesheet(supplier.branding.colour).encode() + b"".join(
            self.files[name].content for name in parts
        )
        self.files["portal.css"] = Asset(styles, "text/css")
        # The back office loads a second one, so that customers do not pay for it. Its frame comes first.
        parts = ["office.css", *sorted(name for name in self.files if name.startswith("office/"))]
        self.files["office.css"] = Asset(b"".join(self.files[name].content for name in parts), "text/css")
        mark = self.files["mark.svg"].content.replace(b"#0b6b5d", supplier.branding.colour.encode())
        self.files["icon.svg"] = Asset(mark, "image/svg+xml")
        logo = documents.logo(supplier) or mark
        self.files["logo"] = Asset(logo, "image/png" if logo.startswith(b"\x89PNG") else "image/svg+xml")

    def url(self, name: str) -> str:
        return f"/static/{name}?v={self.files[name].version}"

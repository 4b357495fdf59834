"""Reading a request's body, up to a stated size."""

import re
from collections import defaultdict

from python_multipart.multipart import parse_options_header
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import Message

from app.rules import typed
from app.web.kit.forms import Form
from app.web.kit.routing import FORM_BYTES

MOST_FIELDS = 200
MOST_FILES = 10
_USUAL_CHARSETS = re.compile(rb"(?i)utf-?8|(us-)?ascii|iso-8859-15?|latin-?1|windows-1252")


def may_be_large(request: Request) -> bool:
    announced = typed.whole_number(request.headers.get("content-length", ""))
    return announced is None or announced > FORM_BYTES


def limited(request: Request, max_bytes: int) -> Request:
    """The same request, whose body ends in a 413 once it passes `max_bytes`."""
    announced = typed.whole_number(request.headers.get("content-length", "0").lstrip("0") or "0")
    if announced is None or announced > max_bytes:
        raise HTTPException(413, str(max_bytes))
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > max_bytes:
            raise HTTPException(413, str(max_bytes))
        return message

    return Request(request.scope, receive)


async def read_form(request: Request, max_bytes: int) -> Form:
    # Python knows codecs that take quadratic time, or give text that cannot be stored.
    kind, options = parse_options_header(request.headers.get("content-type"))
    if kind == b"multipart/form-data" and not _USUAL_CHARSETS.fullmatch(options.get(b"charset", b"utf-8")):
        raise HTTPException(400)
    data = await limited(request, max_bytes).form(max_fields=MOST_FIELDS, max_files=MOST_FILES)
    values: dict[str, str] = {}
    files: dict[str, list[UploadFile]] = defaultdict(list)
    for name, value in data.multi_items():
        if isinstance(value, str):
            values[name] = value.replace("\0", "")
        elif value.filename:
            files[name].append(value)
        else:
            await value.close()
    return Form(values, files)

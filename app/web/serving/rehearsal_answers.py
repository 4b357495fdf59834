"""Every answer of a rehearsal says that it is one, whichever page or operation made it."""

import re

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.platform.post import documents
from app.platform.rendering import stamping

HEADER = "Stromportal-Rehearsal"
_FILE_NAME = re.compile(rf"""(filename="|filename\*=UTF-8'')(?!{stamping.PREFIX})""", re.IGNORECASE)


class RehearsalAnswers:
    """Adds a header for programs, stamps PDFs, and puts a prefix before each file's name."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        start_of_pdf: Message | None = None
        parts: list[bytes] = []

        async def send_marked(message: Message) -> None:
            nonlocal start_of_pdf
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers[HEADER], headers["X-Robots-Tag"] = "true", "noindex"
                if disposition := headers.get("content-disposition"):
                    headers["content-disposition"] = _FILE_NAME.sub(rf"\1{stamping.PREFIX}", disposition)
                if headers.get("content-type", "").startswith(documents.PDF):
                    start_of_pdf = message
                    return
            elif start_of_pdf:
                parts.append(message.get("body", b""))
                if message.get("more_body"):
                    return
                message = {**message, "body": await run_in_threadpool(stamping.stamped, b"".join(parts))}
                MutableHeaders(scope=start_of_pdf)["content-length"] = str(len(message["body"]))
                await send(start_of_pdf)
            await send(message)

        await self.app(scope, receive, send_marked)

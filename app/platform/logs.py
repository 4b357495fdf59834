"""One JSON object to a line. What could hold a person's data or a token is left out."""

import json
import logging
import traceback
from datetime import UTC, datetime


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        ours = record.name.startswith("app.")
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            # A library's arguments may be addresses or values.
            "message": record.getMessage() if ours else str(record.msg).partition("\n")[0],
            **getattr(record, "facts", {}),
        }
        if record.exc_info and record.exc_info[1]:
            # An exception's own text may quote anything, so only its kind and place are kept.
            line["error"] = type(record.exc_info[1]).__name__
            line["stack"] = [
                f"{each.filename}:{each.lineno}" for each in traceback.extract_tb(record.exc_info[2])[-12:]
            ]
        return json.dumps(line)


def log_to_stderr(level: str) -> None:
    # Our lines name no thread or process, and finding them out costs time on every request.
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("app").setLevel(level.upper())

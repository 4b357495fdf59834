"""A systemd unit for one installation."""

import re
from pathlib import Path

from app.operating.backup_schedule import folder_of
from app.settings import Settings

TEMPLATE = Path(__file__).with_name("stromportal.service")


def unit(settings: Settings, *, program: Path, user: str, port: int) -> str:
    data, backups = settings.data.resolve(), folder_of(settings)
    # With the dash, the portal starts although the backup disk is away, and reports that as a task.
    elsewhere = [f"-{backups.resolve()}"] if backups and not backups.resolve().is_relative_to(data) else []
    arguments = (word.replace("$", "$$") for word in ("serve", "--data", str(data), "--port", str(port)))
    return TEMPLATE.read_text(encoding="utf-8").format(
        user=user,
        data=_quoted(str(data)),
        command=" ".join(map(_quoted, (str(program), *arguments))),
        writable=" ".join(map(_quoted, (str(data), *elsewhere))),
    )


def _quoted(word: str) -> str:
    """As systemd.syntax(7) reads it."""
    if re.fullmatch(r"[\w./-]+", word):
        return word
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("%", "%%") + '"'

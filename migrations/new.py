"""Writes the migration from the newest one to today's models: `python migrations/new.py "what changes"`."""

import re
import subprocess
import sys
from pathlib import Path

from alembic import command

from app.platform.storage.connections import connect
from app.platform.storage.migrate import alembic_config, migrate

VERSIONS = Path(__file__).parent / "versions"


def write_migration(message: str) -> None:
    revision = f"{len(list(VERSIONS.glob('*.py'))) + 1:04d}"
    engine = connect("sqlite:///:memory:")
    migrate(engine)
    with engine.begin() as connection:
        command.revision(alembic_config(connection), message=message, autogenerate=True, rev_id=revision)
    path = next(VERSIONS.glob(f"{revision}_*.py"))
    path.write_text(re.sub(r" *# ###.*\n", "", path.read_text()))
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", path], check=True)


if __name__ == "__main__":
    write_migration(sys.argv[1])

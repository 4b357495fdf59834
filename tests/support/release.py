"""Stores the demo's data as this release writes it, and its Python names: `python -m tests.support.release`."""

from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from app import backup
from app.demo.setup import build_demo
from tests.support.released_names import RELEASED, listing
from tests.support.site import TODAY

if __name__ == "__main__":
    target = RELEASED / f"{version('stromportal')}.zip"
    assert not target.exists(), "raise the version in pyproject.toml first"
    target.with_suffix(".names").write_text(listing(Path(__file__).parents[2]))
    with TemporaryDirectory() as folder:
        backup.write(build_demo(Path(folder), supplier="musterstadt", port=8000, today=TODAY).portal, target)

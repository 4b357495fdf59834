"""Stores the demo's data as this release writes it: `python -m tests.support.release`."""

from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from app import backup
from app.demo.setup import build_demo
from tests.support.site import TODAY

if __name__ == "__main__":
    target = Path(__file__).parents[1] / "files" / "released" / f"{version('stromportal')}.zip"
    assert not target.exists(), "raise the version in pyproject.toml first"
    target.parent.mkdir(exist_ok=True)
    with TemporaryDirectory() as folder:
        backup.write(build_demo(Path(folder), supplier="musterstadt", port=8000, today=TODAY).portal, target)

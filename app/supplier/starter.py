"""A supplier file to start from."""

from pathlib import Path

from app.supplier.findings import SupplierFileError, mistake
from app.supplier.loading import load, locate


def write_starter(folder: Path, source: str = "musterstadt") -> Path:
    """Copy a supplier file into `folder`, with the files it names. One of those that is there already stays."""
    for name, content in load(source).files.items():
        target = folder / name
        if not target.resolve().is_relative_to(folder.resolve()):
            raise SupplierFileError(source, [mistake(name, "It lies outside the file's folder.", "Move it there.")])
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
    path = folder / "supplier.toml"
    path.write_bytes(locate(source).read_bytes())
    return path

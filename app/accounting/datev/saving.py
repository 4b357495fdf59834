"""A month's batches in a folder, or as one file to download."""

from contextlib import ExitStack
from datetime import date
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from app.accounting.datev import batches
from app.platform.context import Context


def into_folder(ctx: Context, month: date, folder: Path) -> tuple[list[str], list[str]]:
    """The names of the files written, and of the month's preliminary ones that were removed in their favour."""
    folder.mkdir(parents=True, exist_ok=True)
    written = list[str]()
    with TemporaryDirectory(prefix=".unfinished-", dir=folder) as scratch:
        for name, content in batches.of_month(ctx, month):
            with Path(scratch, str(len(written))).open("wb") as file:
                file.writelines(content)
            written.append(name)
        for number, name in enumerate(written):
            Path(scratch, str(number)).replace(folder / name)
    earlier = {each.name for each in folder.iterdir() if batches.is_preliminary_of(ctx, each.name, month)}
    outdated = sorted(earlier - set(written)) if written else []
    for name in outdated:
        (folder / name).unlink(missing_ok=True)
    return written, outdated


def as_one_file(ctx: Context, month: date) -> tuple[str, IO[bytes]] | None:
    """The name and a temporary file, which the caller closes. Several batches come as a ZIP."""
    with ExitStack() as stack:
        parts: dict[str, IO[bytes]] = {}
        for name, content in batches.of_month(ctx, month):
            parts[name] = stack.enter_context(TemporaryFile())
            parts[name].writelines(content)
            parts[name].seek(0)
        if len(parts) > 1:
            packed = TemporaryFile()  # noqa: SIM115
            with ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                for name, part in parts.items():
                    with archive.open(name, "w") as member:
                        copyfileobj(part, member)
            packed.seek(0)
            return next(iter(parts)).removesuffix(".csv") + ".zip", packed
        stack.pop_all()
        return next(iter(parts.items()), None)

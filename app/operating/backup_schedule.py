"""One tested backup each night, and the old ones thinned out."""

import logging
import re
import shutil
import time
from collections.abc import Iterable
from datetime import UTC, timedelta
from pathlib import Path
from tempfile import TemporaryFile

from app import backup
from app.operating import backup_record
from app.platform.clock import local_date, local_instant
from app.platform.context import Context, Portal
from app.settings import Settings

log = logging.getLogger(__name__)

# Local time: after the daily run, which starts at midnight.
HOUR = 4
# Only files of this name are ever deleted.
_OWN_NAME = re.compile(r"stromportal-daily-(?P<day>(?P<month>\d{6})\d{2})-\d{6}\.zip")
_ABANDONED_AFTER_SECONDS = 24 * 3600


def folder_of(settings: Settings) -> Path | None:
    return settings.data / settings.backup_dir if settings.backup_dir and not settings.rehearsal else None


def prepare(folder: Path) -> None:
    """Raises `OSError` if nothing can be written there."""
    # Not its parents: they are missing where a disk is not mounted.
    folder.mkdir(mode=0o700, exist_ok=True)
    TemporaryFile(dir=folder).close()


def run_if_due(portal: Portal) -> None:
    """Nothing is deleted until the new backup has passed its test."""
    settings, folder = portal.settings, folder_of(portal.settings)
    if folder is None:
        return
    with portal.reading() as ctx:
        if not (_is_due(ctx) and backup_record.may_try(ctx)):
            return
    with portal.transaction() as ctx:
        if not backup_record.take_turn(ctx):
            return
    taken_at = ctx.now
    try:
        prepare(folder)
        _clear_abandoned(folder)
        target = folder / f"stromportal-daily-{taken_at.astimezone(UTC):%Y%m%d-%H%M%S}.zip"
        backup.write(portal, target, test=True)
        # Names from the future, left by a wrong clock, must not crowd out the present.
        names = [each.name for each in folder.iterdir() if each.name <= target.name]
        for name in surplus(names, days=settings.backup_keep_days, months=settings.backup_keep_months):
            (folder / name).unlink()
    except Exception as error:
        log.exception("the backup failed")
        with portal.transaction() as ctx:
            backup_record.note_failure(ctx, f"{type(error).__name__}: {getattr(error, 'orig', error)}")
        return
    with portal.transaction() as ctx:
        backup_record.note_success(ctx, taken_at)
    log.info("backup written and tested", extra={"facts": {"file": target.name}})


def surplus(names: Iterable[str], *, days: int, months: int) -> list[str]:
    """All but the last of each of so many days and months. Only those with a backup count, so a gap loses none."""
    own = [match for name in sorted(names) if (match := _OWN_NAME.fullmatch(name))]
    kept: set[str] = set()
    for unit, count in (("day", days), ("month", months)):
        last_of_each = {match[unit]: match[0] for match in own}
        kept.update(list(last_of_each.values())[::-1][:count])
    return [match[0] for match in own if match[0] not in kept]


def _is_due(ctx: Context) -> bool:
    today = local_date(ctx.now)
    last_time = local_instant(today if ctx.now >= local_instant(today, HOUR) else today - timedelta(days=1), HOUR)
    tested = backup_record.last_tested(ctx)
    return tested is None or tested < last_time


def _clear_abandoned(folder: Path) -> None:
    """What a killed backup left behind."""
    for each in folder.glob(f"{backup.UNFINISHED}*"):
        if time.time() - each.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
            shutil.rmtree(each)

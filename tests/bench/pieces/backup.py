"""The nightly backup with its test. The log that grows during its long read is moved into the database afterwards."""

from app import backup


def work(town):
    target = town.file.with_suffix(".zip")
    backup.write(town.open_on_its_day(), target, test=True)
    size = target.stat().st_size
    target.unlink()
    return f"{size / 2**20:.0f} MB"

"""What a piece of work asks of the database."""

from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import event


@dataclass
class Used:
    statements: int = 0
    commits: int = 0


@contextmanager
def watching(portal):
    """Only a writer commits, so `commits` is how often the write lock was held to the end."""
    used = Used()

    def on_statement(*_arguments):
        used.statements += 1

    def on_commit(_connection):
        used.commits += 1

    listeners = {"before_cursor_execute": on_statement, "commit": on_commit}
    for name, listener in listeners.items():
        event.listen(portal.engine, name, listener)
    try:
        yield used
    finally:
        for name, listener in listeners.items():
            event.remove(portal.engine, name, listener)

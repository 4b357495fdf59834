"""Long work says how far it is. A command shows that; anywhere else nobody watches, and it costs next to nothing."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass
class Stage:
    """The work counts `done` up to `total`, or sets its `share` where there is nothing to count."""

    label: str
    total: int = 0
    done: int = 0
    share: float | None = None

    def reach(self, share: float) -> None:
        self.share = share

    def __str__(self) -> str:
        if self.total:
            return f"{self.label} {min(self.done, self.total):,} of {self.total:,}"
        return self.label if self.share is None else f"{self.label} {self.share:.0%}"


# It is told of the open stages, outermost first, whenever one begins or ends.
Watcher = Callable[[tuple[Stage, ...]], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_open: ContextVar[tuple[Stage, ...]] = ContextVar("stages", default=())


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    watching, stages = _watcher.set(watcher), _open.set(())
    try:
        yield
    finally:
        _open.reset(stages)
        _watcher.reset(watching)


@contextmanager
def stage(label: str, total: int = 0) -> Iterator[Stage]:
    """Stages nest. `label` is English, as all that a command prints."""
    own, outer, watcher = Stage(label, total), _open.get(), _watcher.get()
    if watcher is None:
        yield own
        return
    _open.set((*outer, own))
    watcher((*outer, own))
    try:
        yield own
    finally:
        _open.set(outer)
        watcher(outer)


def counted(items: Collection[T], label: str = "") -> Iterator[T]:
    """A stage that is one loop."""
    with stage(label, len(items)) as own:
        for item in items:
            yield item
            own.done += 1

"""Workers that are killed at a chosen moment of a long job. Each is forked, which saves starting the portal anew."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import datetime
from itertools import count

from sqlalchemy import event
from sqlalchemy.orm import configure_mappers
from sqlmodel import Session

from app.collection import run_files, run_jobs
from app.platform import long_jobs
from app.platform.context import Portal
from app.platform.storage.connections import connect
from app.settings import InventedSettings
from app.supplier.loading import load


@contextmanager
def dying_workers(site, *, step, file):
    """Gives a function that lets a worker go on until its nth commit, and says whether it was killed there."""
    command = [sys.executable, "-m", __name__, json.dumps(site.environment, default=str), str(step), str(file)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as parent:

        def killed_before_commit(number):
            print(number, site.now.isoformat(), file=parent.stdin, flush=True)
            code = int(parent.stdout.readline())
            assert code in (0, -signal.SIGKILL)
            return bool(code)

        yield killed_before_commit


def _live(settings, supplier, fatal, now):
    commits = count(1)

    @event.listens_for(Session, "before_commit")
    def die(session):
        session.flush()
        if next(commits) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    long_jobs.carry_on(Portal(settings, supplier, connect(settings.database), lambda: now))
    os._exit(0)


def main(environment, step, file):
    settings = InventedSettings(**json.loads(environment))
    supplier, run_jobs.ITEMS_IN_A_FILE = load(settings.supplier), int(file)
    run_files.CONTRACTS_IN_A_STEP.update(debit=int(step), refund=int(step))
    connect(settings.database).dispose()
    configure_mappers()
    for fatal, now in map(str.split, sys.stdin):
        if not (child := os.fork()):
            _live(settings, supplier, int(fatal), datetime.fromisoformat(now))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Runs `import KIND FILE` for each such pair of arguments, in a process that is killed amid its third step."""

import os
import signal
import sys
from pathlib import Path

from sqlalchemy import event

from app.cli.main import main
from app.exchange import contract_import, import_steps, imports


def store_and_die(ctx, job, step):
    import_steps.store(ctx, job, step)
    if job.title == Path(sys.argv[-1]).name and job.parts_stored == 3:
        ctx.db.flush()
        event.listen(ctx.db, "before_commit", lambda _db: os.kill(os.getpid(), signal.SIGKILL))


if __name__ == "__main__":
    contract_import.STEP_COST = import_steps.READINGS_IN_A_STEP = 1
    vars(imports.IMPORT)["store"] = store_and_die
    for kind, file in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        if os.fork() == 0:
            sys.argv = ["stromportal", "import", kind, file]
            main()
        print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
        sys.stdin.readline()

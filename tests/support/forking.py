"""A command in a new process that has the libraries loaded already, and nothing of the portal."""

import gc
import multiprocessing
import os
import sys
from functools import cache

LIBRARIES = [
    "alembic.command",
    "babel.dates",
    "babel.numbers",
    "fastapi",
    "httpx",
    "jinja2",
    "lxml.etree",
    "pydantic_settings",
    "sqlalchemy.dialects.postgresql",
    "sqlalchemy.dialects.sqlite",
    "sqlmodel",
    "typer",
]


@cache
def _processes():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    return context


def run_forked(arguments, environment, cwd, stdout, stderr):
    """Returns the exit code. What it prints goes to the files `stdout` and `stderr`."""
    process = _processes().Process(target=_command, args=(arguments, environment, cwd, stdout, stderr), daemon=False)
    process.start()
    process.join(300)
    process.kill()
    return process.exitcode


def _command(arguments, environment, cwd, stdout, stderr):
    # Walking the libraries would copy their memory into this process.
    gc.freeze()
    for number, path in enumerate((stdout, stderr), 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv, sys.dont_write_bytecode = ["stromportal", *arguments], False
    sys.path.insert(0, cwd)
    assert "app" not in sys.modules
    from app.cli import main

    assert main.__file__.startswith(cwd)
    main.main()

"""Running `stromportal`, in this process or as its own."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from typer.testing import CliRunner

from app.cli.main import cli
from app.platform.rendering import templates
from app.settings import PRICE_SOURCES, is_loopback
from tests.support.forking import run_forked

ROOT = Path(__file__).parents[2]


def stromportal(*arguments):
    environment = {"STROMPORTAL_PRICE_SOURCES": "none"}
    return CliRunner().invoke(cli, [str(argument) for argument in arguments], env=environment, catch_exceptions=False)


def _price_sources(settings):
    """Only those that the test serves itself."""
    served_here = [name for name in PRICE_SOURCES if is_loopback(settings.get(f"{name.replace('-', '_')}_url", ""))]
    return ",".join(served_here) or "none"


def _environment(smtp, settings):
    settings = settings | {"price_sources": _price_sources(settings)}
    if smtp:
        settings |= {"smtp_host": "127.0.0.1", "smtp_port": smtp.port, "smtp_security": "none"}
    environment = os.environ | {f"STROMPORTAL_{name.upper()}": str(value) for name, value in settings.items()}
    # Compiling the portal anew would cost more than most commands do.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    return environment


def _sharing_compiled_templates():
    """A server compiles its writers' templates at its start, which the tests have done already."""
    kept = templates.environment.bytecode_cache
    cache = kept and f"jinja2.FileSystemBytecodeCache({kept.directory!r}, {kept.pattern!r})"
    return f"import jinja2, {templates.__name__} as t; t.environment.bytecode_cache = {cache}; " if kept else ""


def start(*arguments, smtp=None, cwd=None, stderr=None, **settings):
    shortcut = _sharing_compiled_templates() if arguments[0] in ("serve", "worker", "daily") and not cwd else ""
    command = [sys.executable, "-c", f"{shortcut}from app.cli.main import main; main()", *map(str, arguments)]
    environment = _environment(smtp, settings)
    return subprocess.Popen(command, env=environment, cwd=cwd, stdout=subprocess.PIPE, stderr=stderr, text=True)


def run(*arguments, smtp=None, cwd=ROOT, **settings):
    """A command that ends, as a process of its own."""
    with TemporaryDirectory() as folder:
        printed = [Path(folder, name) for name in ("stdout", "stderr")]
        code = run_forked(list(map(str, arguments)), _environment(smtp, settings), str(cwd), *printed)
        return subprocess.CompletedProcess(arguments, code, *(file.read_text() for file in printed))


def url_of(process):
    announcement = process.stdout.readline()
    port = re.search(r":([0-9]+)", announcement)
    assert port, f"the server did not start: {announcement!r}"
    return f"http://127.0.0.1:{port[1]}"


@contextmanager
def served(*arguments, **options):
    """The running process, with its `url`."""
    with start(*arguments, "--port", 0, **options) as process:
        try:
            process.url = url_of(process)
            yield process
        finally:
            process.terminate()

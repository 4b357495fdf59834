"""A program written against a release keeps its imports."""

import runpy
import subprocess
import sys
from importlib import import_module

import pytest

from app import aliases
from tests.support.released_names import RELEASED


def has(owner, path):
    name, _, rest = path.partition(".")
    if rest:
        return hasattr(owner, name) and has(getattr(owner, name), rest)
    # A field without a default is no attribute of its class.
    declared = any(name in vars(each).get("__annotations__", ()) for each in getattr(owner, "__mro__", ()))
    return declared or hasattr(owner, name)


@pytest.mark.parametrize("release", [each.stem for each in sorted(RELEASED.glob("*.zip"))])
def test_every_released_name_can_be_imported(release):
    modules = [line.split() for line in (RELEASED / f"{release}.names").read_text().splitlines()]
    assert len(modules) > 200
    assert [
        f"{module}:{name}" for module, *names in modules for name in names if not has(import_module(module), name)
    ] == []
    for module, *names in modules:
        starred = {}
        exec(f"from {module} import *", starred)
        assert [name for name in names if "." not in name and name not in starred] == [], module


def test_an_alias_gives_the_very_same_object():
    for released, today in aliases.MODULES.items():
        assert import_module(released) is import_module(today)
    for module, names in aliases.NAMES.items():
        for released, today in names.items():
            elsewhere, _, name = today.rpartition(":")
            assert getattr(import_module(module), released) is getattr(import_module(elsewhere or module), name)
    assert not hasattr(import_module("app.leaving.models"), "NeverThere")


def test_a_released_path_can_be_run(monkeypatch):
    monkeypatch.delitem(sys.modules, "app.platform.stamping", raising=False)
    assert runpy.run_module("app.platform.stamping")["__doc__"] == import_module("app.platform.stamping").__doc__


def test_released_paths_work_as_the_first_imports_of_a_process():
    program = (
        "import app.platform.marks; from app.platform import pdf; from app.billing.statement import Statement;"
        "print(app.platform.marks.is_marked.__name__, pdf.__name__, Statement.__name__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["is_passed", "app.platform.rendering.pdf", "BillFigures"]

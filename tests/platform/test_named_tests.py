"""The tables of duties and of clauses name their tests, and so does `make quick`."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@cache
def defined_in(path):
    body = ast.parse((ROOT / path).read_text()).body if (ROOT / path).is_file() else []
    return {each.name for each in body if isinstance(each, ast.FunctionDef)}


@pytest.mark.parametrize("doc", ["law.md", "examples.md"])
def test_each_row_names_tests_that_exist(doc):
    without_heads = re.sub(r"(?m)^\|.*\n\|-.*\n", "", (ROOT / "docs" / doc).read_text())
    rows = [line for line in without_heads.splitlines() if line.startswith("|")]
    assert rows
    for row in rows:
        named = re.findall(r"(tests/[\w/]*test_\w+\.py)::(test_\w+)", row)
        assert len(named) == row.count("::") > 0, row
        assert [name for path, name in named if name not in defined_in(path)] == [], row


def test_the_quick_subset_names_what_exists():
    for line in (ROOT / "tests" / "quick.txt").read_text().split():
        path, _colons, name = line.partition("::")
        assert name in defined_in(path) if name else (ROOT / path).exists(), line

"""Checks the templates for `make lint`. With `--format` it first lets djLint format them, for `make format`."""

import random
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from difflib import unified_diff
from functools import partial
from pathlib import Path

from djlint.api import format_text, is_excluded, lint_text, load_config
from jinja2 import TemplateSyntaxError, nodes

from app.platform.rendering.markup import plain_text
from app.platform.rendering.templates import environment
from app.platform.resources import TEMPLATES

LONGEST_LINE = 140
CONFIG = load_config(TEMPLATES)
# Temporary: these are yet to be formatted.
NOT_YET = (
    "office/payment_run", "office/statements.html",
    "office/bank_line.html", "office/_bank_lines.html", "office/import.html", "office/exchange.html",
    "office/market_answers.html", "office/long_job.html", "office/_long_jobs.html",
)  # fmt: skip


def problems(name, source):
    for number, line in enumerate(source.splitlines(), 1):
        if len(line) > LONGEST_LINE:
            yield f"{number}: {len(line)} characters, more than {LONGEST_LINE}"
    if name.endswith(".typ"):
        return
    try:
        tree = environment.parse(source, name)
        environment.compile(tree, name, raw=True)
    except TemplateSyntaxError as error:
        yield f"{error.lineno}: {error.message}"
        return
    yield from _unknown_names(tree)
    if not _is_for_djlint(name):
        return
    for finding in lint_text(CONFIG, source, name):
        yield f"{finding.line}: {finding.code} {finding.message}"
    formatted = format_text(CONFIG, source)
    if formatted != source:
        yield "1: not formatted; run `make format`" if _reads_alike(source, formatted) else _respaced(source, formatted)


def _is_for_djlint(name):
    return name.endswith(".html") and not is_excluded(CONFIG, TEMPLATES / name)


def _unknown_names(tree):
    """Jinja would miss these only when a page gets there."""
    for node in tree.find_all(nodes.Filter):
        if node.name not in environment.filters:
            yield f"{node.lineno}: no filter named {node.name!r}"
    for node in tree.find_all((nodes.Extends, nodes.Include, nodes.Import, nodes.FromImport)):
        if isinstance(node.template, nodes.Const) and not (TEMPLATES / node.template.value).exists():
            yield f"{node.lineno}: no template named {node.template.value!r}"


def _reads_alike(source, formatted):
    """djLint drops the space in `a{% if b %} c{% endif %}`, so its work is not taken on trust."""
    return _wordings(source) == _wordings(formatted)


def _respaced(source, formatted):
    changed = unified_diff(_wordings(source), _wordings(formatted), n=0, lineterm="")
    example = [line for line in changed if not line.startswith(("---", "+++", "@@"))][:2]
    return "\n  ".join(['1: formatting would add or drop a space; write {{ " " }} or {%- where it matters', *example])


def _wordings(source):
    """The text along several ways through the template's branches, with an X for each value."""
    tree = environment.parse(source)
    ways = [lambda branches: branches[0], *(random.Random(seed).choice for seed in range(8))]
    return [line for choose in ways for line in plain_text(_written(tree.body, choose)).splitlines()]


def _written(body, choose):
    html = ""
    for node in body:
        match node:
            case nodes.Output():
                html += "".join(each.data if isinstance(each, nodes.TemplateData) else "X" for each in node.nodes)
            case nodes.If():
                html += _written(choose([node.body, *(each.body for each in node.elif_), node.else_]), choose)
            case nodes.For():
                html += _written(choose([node.body * 2, node.else_]), choose)
            case nodes.Include():
                html += "X"
            case _ if hasattr(node, "body"):
                html += f"<div>{_written(node.body, choose)}</div>"
    return html


def check(path, *, reformat=False):
    name, source = path.relative_to(TEMPLATES).as_posix(), path.read_text()
    if reformat and _is_for_djlint(name) and (formatted := format_text(CONFIG, source)) != source:
        with suppress(TemplateSyntaxError):
            if _reads_alike(source, formatted):
                path.write_text(source := formatted)
    return [f"templates/{name}:{problem}" for problem in problems(name, source)]


def main(arguments):
    named = [Path(each).resolve() for each in arguments if each != "--format"]
    paths = named or [path for path in sorted(TEMPLATES.rglob("*")) if path.suffix in (".html", ".yaml", ".typ")]
    paths = [path for path in paths if not path.relative_to(TEMPLATES).as_posix().startswith(NOT_YET)]
    with ProcessPoolExecutor() as pool:
        results = pool.map(partial(check, reformat="--format" in arguments), paths, chunksize=20)
        found = [problem for result in results for problem in result]
    print(*found, f"{len(paths)} templates checked, {len(found)} problems", sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

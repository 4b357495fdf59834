"""The public Python names of a release, one module to a line. They are stored beside its backup."""

import ast
from pathlib import Path

RELEASED = Path(__file__).parents[1] / "files" / "released"


def listing(checkout):
    lines = []
    for file in sorted((checkout / "app").rglob("*.py")):
        module = ".".join(file.relative_to(checkout).with_suffix("").parts).removesuffix(".__init__")
        if file.name != "__main__.py":
            lines.append(" ".join([module, *_public(ast.parse(file.read_text(encoding="utf-8")).body)]))
    return "\n".join(lines) + "\n"


def _public(statements, within=""):
    for each in statements:
        targets = getattr(each, "targets", [getattr(each, "target", None)])
        assigned = [part.id for target in targets for part in getattr(target, "elts", [target]) if hasattr(part, "id")]
        for name in [each.name] if hasattr(each, "name") else assigned:
            if not name.startswith("_"):
                yield within + name
                if isinstance(each, ast.ClassDef):
                    yield from _public(each.body, f"{within}{name}.")

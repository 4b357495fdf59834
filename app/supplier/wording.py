"""Turns what the TOML parser and the schema complain of into a key and a mend."""

import difflib
import re
import tomllib
import typing
from typing import Any

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from app.supplier.findings import Finding, mistake
from app.supplier.schema import Supplier

_SYNTAX_MENDS = (
    (r"=\s*[„“”‚‘’]|[“”’]\s*$", 'Use straight quotation marks (").'),
    (r"=\s*[0-9]{1,2}[./][0-9]{1,2}[./][0-9]{2,4}", "Write a date as year-month-day, such as 2027-02-01."),
    (r"=\s*-?[0-9.]+,[0-9]", "Write decimals with a point and no thousands separator, such as 23.78."),
    (r"=\s*0[0-9]", "Put a number that begins with 0 in quotation marks."),
    (r"\u00a0|\u200b", "Replace the non-breaking or invisible space with a plain one."),
    (r"=\s*(True|False|TRUE|FALSE|ja|nein|yes|no)\s*$", "Write true or false."),
    (r"=\s*[^\s\"'\[{]", "Put text in quotation marks."),
)
_PATTERN_MENDS = {
    "postcode": 'Write five digits in quotation marks, such as "01067".',
    "places": 'Write a postcode of five digits, such as 01067 = "Dresden".',
    "colour": 'Write a colour such as "#0b6b5d".',
    "url": 'Write a whole address, such as "https://example.org/kodex".',
    "yearly_due": 'Write month and day, such as "01-07".',
    "local_holidays": 'Write month and day, such as "08-15".',
}


def syntax_mistake(error: tomllib.TOMLDecodeError, text: str) -> Finding:
    position = re.search(r"at line ([0-9]+)", str(error))
    lines = text.split("\n")
    number = int(position[1]) if position else len(lines)
    line = lines[number - 1].strip(" \t")
    mend = next((mend for pattern, mend in _SYNTAX_MENDS if re.search(pattern, line)), "Mend the TOML syntax there.")
    return mistake(f"line {number}", f"{str(error).partition(' (at ')[0]} in `{line[:80]}`.", mend)


def schema_mistake(error: ErrorDetails) -> Finding:
    path = [part for part in error["loc"] if part != "[key]"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    if error["type"] == "missing":
        return mistake(key, "Missing.", "Add it; docs/supplier-file.md describes every key.")
    if error["type"] == "extra_forbidden":
        known = _keys_at(path[:-1])
        close = difflib.get_close_matches(str(path[-1]), known, n=1)
        return mistake(key, "Unknown key.", f"Did you mean `{close[0]}`?" if close else f"Known: {', '.join(known)}.")
    value = f"{str(error['input'])[:60]!r} is not possible here."
    if error["type"] == "string_pattern_mismatch":
        mends = (mend for name, mend in _PATTERN_MENDS.items() if name in path)
        return mistake(key, value, next(mends, "Use up to 40 lower-case letters, digits and hyphens."))
    if error["type"].startswith("date"):
        return mistake(key, value, "Write a date as year-month-day, such as 2027-02-01.")
    if error["type"].startswith("decimal_") and error["type"] != "decimal_max_places":
        return mistake(key, value, "Write a number with a decimal point, such as 23.78.")
    mend = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    return mistake(key, value, f"{mend[0].upper()}{mend[1:]}.")


def _keys_at(path: list[str | int]) -> list[str]:
    model: type[BaseModel] = Supplier
    for part in path:
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        if isinstance(part, str) and part in fields:
            model = _model_in(fields[part].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items() if not field.exclude]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)

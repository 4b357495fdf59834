"""What all commands share. Each imports its heavy parts itself, so that they all start quickly."""

import json
from datetime import date
from pathlib import Path
from typing import Annotated, NoReturn

import typer

DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The folder with database, supplier file and secrets. Default: data"),
]
SupplierOption = Annotated[
    str | None, typer.Option("--supplier", metavar="NAME|FILE", help="An example's name or a supplier file.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]


def fail(message: str, code: int = 1) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(code)


def print_json(value: object) -> None:
    typer.echo(json.dumps(value, indent=2, ensure_ascii=False, default=str))


def day_or_fail(flag: str, text: str) -> date:
    from app.rules import typed

    try:
        return typed.day(text)
    except typed.Unreadable:
        fail(f"{flag}: {text!r} is not a date such as 2027-02-01.", 2)

"""`stromportal audit`"""

import json

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption
from app.cli.opening import database_errors, portal_or_fail
from app.cli.progress import out_of_the_way


def audit(data: DataOption = None, supplier: SupplierOption = None, as_json: JsonOption = False) -> None:
    """Check the books and readings. Where something is off, name each contract and exit with code 1."""
    from app.auditing.examining import snapshot
    from app.i18n import speaking

    portal, count = portal_or_fail(data, supplier), 0
    with database_errors(), speaking("en"), snapshot(portal) as stored:
        contracts = stored.contract_count
        # Printed as they come, so that any number of them fits in memory.
        if as_json:
            typer.echo(f'{{"contracts": {contracts}, "as_of": "{stored.day}", "findings": [')
        for count, each in enumerate(stored.findings(), 1):
            if as_json:
                facts = {"contract": each.contract or None, "check": each.check, "message": each.message}
                line = f"{',' if count > 1 else ' '} {json.dumps(facts, ensure_ascii=False)}"
            else:
                line = f"{each.contract or '-'}  {each.check}: {each.message}"
            with out_of_the_way():
                typer.echo(line)
        summary = f"Contracts checked: {contracts}, with promises as of {stored.day}. Findings: {count or 'none'}."
        typer.echo("]}" if as_json else summary)
    if count:
        raise typer.Exit(1)

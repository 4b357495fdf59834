"""The `token` commands."""

from typing import Annotated

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.opening import portal_or_fail

token = typer.Typer(help="Manage the API's tokens.", no_args_is_help=True)


@token.command()
def add(
    name: str,
    scope: Annotated[
        list[str] | None, typer.Option(help="Such as readings:read; may be repeated. Default: all.")
    ] = None,
    data: DataOption = None,
    supplier: SupplierOption = None,
) -> None:
    """Print a new token. It cannot be shown again."""
    from app.exchange import tokens
    from app.i18n import speaking
    from app.platform.errors import Refused

    try:
        with speaking("en"), portal_or_fail(data, supplier).transaction() as ctx:
            secret = tokens.issue(ctx, name, scope or tokens.SCOPES)
    except Refused as refusal:
        fail(refusal.message)
    typer.echo(secret)


@token.command("list")
def list_tokens(data: DataOption = None, supplier: SupplierOption = None, as_json: JsonOption = False) -> None:
    """The tokens that work, with their scopes."""
    from app.exchange import tokens

    with portal_or_fail(data, supplier).reading() as ctx:
        scopes = {each.name: each.scopes for each in tokens.live_tokens(ctx)}
    if as_json:
        print_json(scopes)
    else:
        typer.echo("\n".join(f"{name}: {' '.join(rights)}" for name, rights in scopes.items()) or "There is no token.")


@token.command()
def revoke(name: str, data: DataOption = None, supplier: SupplierOption = None) -> None:
    """Stop a token from working."""
    from app.exchange import tokens
    from app.i18n import speaking
    from app.platform.errors import Refused

    try:
        with speaking("en"), portal_or_fail(data, supplier).transaction() as ctx:
            tokens.revoke(ctx, name)
    except Refused as refusal:
        fail(refusal.message)
    typer.echo(f"{name} is revoked.")

"""The `rehearsal` commands."""

import typer

rehearsal = typer.Typer(help="Try the portal on real data, and reach nobody.", no_args_is_help=True)

"""The `demo` command."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from app.cli.common import SupplierOption, day_or_fail, fail
from app.cli.running import PortOption, listen, run_server


def demo(
    port: PortOption = 8000,
    today: Annotated[str | None, typer.Option(metavar="DATE", help="The day on which the demo begins.")] = None,
    supplier: SupplierOption = None,
) -> None:
    """Serve invented customers on this machine only, with a mailbox to read and a clock to advance."""
    from app.demo.server import demo_app
    from app.demo.setup import build_demo
    from app.supplier.loading import SupplierFileError

    first_day = day_or_fail("--today", today) if today else None
    listener = listen("127.0.0.1", port)
    port = listener.getsockname()[1]
    with TemporaryDirectory(prefix="stromportal-demo-") as folder:
        try:
            built = build_demo(Path(folder), supplier=supplier or "musterstadt", port=port, today=first_day)
        except (SupplierFileError, ValueError) as error:
            fail(str(error))
        typer.echo(f"The demo is at http://localhost:{port}/demo (Ctrl+C ends it and erases its data)")
        run_server(demo_app(built), listener)

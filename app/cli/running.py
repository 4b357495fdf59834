"""Running an installation: `serve`, `worker` and `daily`."""

import gc
import signal
import socket
import threading
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.opening import portal_or_fail
from app.platform import progress

if TYPE_CHECKING:
    from fastapi import FastAPI

PortOption = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")]


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        fail(f"Cannot listen on {host}:{port} ({error.strerror}). Choose another port with --port.")
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run_server(app: "FastAPI", listener: socket.socket, trusted_proxies: str = "") -> None:
    import uvicorn

    # No access log: addresses hold tokens and search terms.
    config = uvicorn.Config(
        app, access_log=False, log_config=None, server_header=False, forwarded_allow_ips=trusted_proxies, ws="none"
    )
    # What is loaded by now lives to the end, so the collector need not walk it in the middle of requests.
    gc.freeze()
    # uvicorn raises the signal again once it has shut down; let that unwind the stack, so that folders are removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        uvicorn.Server(config).run(sockets=[listener])
    except KeyboardInterrupt:
        return


def serve(
    data: DataOption = None,
    supplier: SupplierOption = None,
    host: str = "127.0.0.1",
    port: PortOption = 8000,
    worker: Annotated[bool, typer.Option(help="Send mail and do the daily run in this process.")] = True,
) -> None:
    """Serve the portal."""
    from app.main import create_app
    from app.worker import Worker

    portal, listener = portal_or_fail(data, supplier, serving=True), listen(host, port)
    typer.echo(f"Serving {portal.supplier.company.name} on http://{host}:{listener.getsockname()[1]}")
    run_server(create_app(portal, worker=Worker(portal) if worker else None), listener, portal.settings.trusted_proxies)


def worker(data: DataOption = None, supplier: SupplierOption = None) -> None:
    """Send mail and do the daily run, beside a `serve --no-worker`."""
    from app.worker import Worker

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with Worker(portal_or_fail(data, supplier, serving=True)).running():
        stop.wait()


def daily(data: DataOption = None, supplier: SupplierOption = None, as_json: JsonOption = False) -> None:
    """Do now whatever has fallen due. The worker does this by itself once a day."""
    from app.daily import run
    from app.platform.logs import log_to_stderr

    log_to_stderr("warning")
    with progress.stage("Daily run"):
        outcomes = run(portal_or_fail(data, supplier))
    if as_json:
        print_json({step: asdict(outcome) for step, outcome in outcomes.items()})
    else:
        for step, outcome in outcomes.items():
            typer.echo(f"{outcome.done:7} {step}" + (f", {outcome.failed} failed" if outcome.failed else ""))
    if any(outcome.failed for outcome in outcomes.values()):
        raise typer.Exit(1)

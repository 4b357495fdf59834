"""Running an installation: `serve`, `worker` and `daily`."""

import gc
import os
import signal
import socket
import sys
import threading
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.opening import portal_or_fail
from app.platform import progress

if TYPE_CHECKING:
    from fastapi import FastAPI

    from app.platform.context import Portal

MOST_WORKERS = 64
REQUESTS_END_WITHIN_SECONDS = 30
# A request needs the interpreter back after each statement, and a run in the background keeps it for this long.
SWITCH_SECONDS = 0.001

PortOption = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")]


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        fail(f"Cannot listen on {host}:{port} ({error.strerror}). Choose another port with --port.")
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _settle_in() -> None:
    """For a process that runs until it is stopped."""
    from app.platform import memory

    memory.share_between_threads()
    sys.setswitchinterval(SWITCH_SECONDS)
    # What is loaded by now lives to the end, so the collector need not walk it in the middle of requests.
    gc.freeze()


def run_server(app: "FastAPI", listener: socket.socket, trusted_proxies: str = "") -> None:
    import uvicorn

    from app.web.serving.http_protocol import HttpProtocol

    config = uvicorn.Config(
        app,
        http=HttpProtocol,
        ws="none",
        # Addresses hold tokens and search terms.
        access_log=False,
        log_config=None,
        server_header=False,
        forwarded_allow_ips=trusted_proxies,
        timeout_graceful_shutdown=REQUESTS_END_WITHIN_SECONDS,
    )
    _settle_in()
    # uvicorn raises the signal again once it has shut down; let that unwind the stack, so that folders are removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        uvicorn.Server(config).run(sockets=[listener])
    except KeyboardInterrupt:
        return


def _run_worker(portal: "Portal") -> None:
    from app.worker import Worker

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    _settle_in()
    with Worker(portal).running():
        # The system may hand a signal to another thread, which would not wake this one.
        while not stop.wait(0.5):
            pass


def _run_processes(portal: "Portal", listener: socket.socket, count: int, *, with_worker: bool) -> None:
    from app.cli import processes
    from app.main import create_app

    app = create_app(portal, processes=count)
    bell = portal.jobs_waiting = processes.Bell()

    def serve_pages(place: int) -> None:
        app.state.tallies.count_at(place)
        run_server(app, listener, portal.settings.trusted_proxies)

    def work() -> None:
        listener.close()
        bell.listen()
        _run_worker(portal)

    parts = {f"pages {place + 1}": partial(serve_pages, place) for place in range(count)}
    # No two processes may share a connection.
    portal.engine.dispose()
    gc.freeze()
    try:
        processes.supervise({**parts, "worker": work} if with_worker else parts)
    except processes.CannotStart as error:
        fail(str(error))


def serve(
    data: DataOption = None,
    supplier: SupplierOption = None,
    host: str = "127.0.0.1",
    port: PortOption = 8000,
    worker: Annotated[bool, typer.Option(help="Also send mail and do the daily run.")] = True,
    workers: Annotated[
        int,
        typer.Option(
            min=1,
            max=MOST_WORKERS,
            help="Processes that serve pages. With more than one, mail and the daily run get one of their own.",
        ),
    ] = 1,
) -> None:
    """Serve the portal."""
    from app.main import create_app
    from app.worker import Worker

    if workers > 1 and not hasattr(os, "fork"):
        fail("This system cannot run several --workers. Leave the option out.")
    portal, listener = portal_or_fail(data, supplier, serving=True), listen(host, port)
    typer.echo(f"Serving {portal.supplier.company.name} on http://{host}:{listener.getsockname()[1]}")
    if workers > 1:
        _run_processes(portal, listener, workers, with_worker=worker)
    else:
        app = create_app(portal, worker=Worker(portal) if worker else None)
        run_server(app, listener, portal.settings.trusted_proxies)


def worker(data: DataOption = None, supplier: SupplierOption = None) -> None:
    """Send mail and do the daily run, beside a `serve --no-worker`."""
    _run_worker(portal_or_fail(data, supplier, serving=True))


def daily(data: DataOption = None, supplier: SupplierOption = None, as_json: JsonOption = False) -> None:
    """Do now whatever has fallen due. The worker does this by itself once a day."""
    from app.daily import run
    from app.platform.logs import log_to_stderr
    from app.platform.rendering.preloading import preload

    log_to_stderr("warning")
    with progress.stage("Daily run"):
        portal = portal_or_fail(data, supplier)
        preload()
        outcomes = run(portal)
    if as_json:
        print_json({step: asdict(outcome) for step, outcome in outcomes.items()})
    else:
        for step, outcome in outcomes.items():
            typer.echo(f"{outcome.done:7} {step}" + (f", {outcome.failed} failed" if outcome.failed else ""))
    if any(outcome.failed for outcome in outcomes.values()):
        raise typer.Exit(1)

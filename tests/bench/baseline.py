"""What the portal is measured against: bare FastAPI, Jinja and SQLModel on the same database and server settings."""

import sys
from datetime import UTC, date, datetime

from fastapi import FastAPI, Form
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import DictLoader, Environment
from sqlmodel import Session, select

import app.tables  # noqa: F401
from app.cli.running import listen, run_server
from app.contracts.models import Agreement
from app.customers.models import Customer
from app.metering.models import Meter, Reading
from app.payments.models import Mandate
from app.platform.storage.connections import connect

TEMPLATES = {
    "base": '<!doctype html><html lang="de"><title>{{ title }}</title><nav>{% for link in range(8) %}'
    '<a href="/{{ link }}">Seite {{ link }}</a>{% endfor %}</nav><main>{% block content %}{% endblock %}</main></html>',
    "page": '{% extends "base" %}{% block content %}<h1>{{ title }}</h1><table>{% for name, value in rows %}'
    '<tr><th scope="row">{{ name }}</th><td class="figure">{{ value }}</td></tr>{% endfor %}</table>{% endblock %}',
}


def bare_app(url):
    engine, templates = connect(url), Environment(loader=DictLoader(TEMPLATES), autoescape=True)
    reading_engine, bare = engine.execution_options(reading=True), FastAPI()
    bare.add_middleware(GZipMiddleware, minimum_size=1000, compresslevel=3)

    @bare.get("/")
    def page(kwh: int):
        rows = [(f"Zeile {number}", kwh * number) for number in range(20)]
        return HTMLResponse(templates.get_template("page").render(title="Seite", rows=rows))

    @bare.get("/five/{number}")
    def five_queries(number: int):
        with Session(reading_engine) as db:
            found = [db.exec(select(Customer).where(Customer.id == number)).one()]
            found += [
                db.exec(select(table).where(table.contract_id == number)).first()
                for table in (Agreement, Meter, Reading, Mandate)
            ]
        return HTMLResponse(
            templates.get_template("page").render(title="Konto", rows=[(type(row).__name__, row.id) for row in found])
        )

    @bare.post("/insert/{number}")
    def insert(number: int, reading_total: int = Form()):
        with Session(engine) as db:
            facts = {
                "read_date": date(2026, 12, 1),
                "source": "customer",
                "state": "rejected",
                "received_at": datetime.now(UTC),
            }
            db.add(Reading(contract_id=number, meter_id=number, wh=(1000 * reading_total,), **facts))
            db.commit()
        return RedirectResponse("/", 303)

    return bare


if __name__ == "__main__":
    listener = listen("127.0.0.1", 0)
    print(f"Serving on :{listener.getsockname()[1]}", flush=True)
    run_server(bare_app(sys.argv[1]), listener)

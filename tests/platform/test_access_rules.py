"""Every registered route, asked for by a stranger, another customer, a clerk and an admin."""

import re

from sqlmodel import select

from app.platform.models import Document
from app.web.kit.routing import Access
from tests.support.ordering import conclude

OPEN_IN_CLOSED_AREAS = ("/verwaltung/anmelden", "/verwaltung/abmelden")


def undeclared(app):
    return [route.path for route in app.routes if not isinstance(getattr(route.endpoint, "access", None), Access)]


def test_every_route_declares_who_may_use_it(site):
    assert undeclared(site.app) == []
    site.app.get("/forgotten")(lambda: "anyone")
    assert undeclared(site.app) == ["/forgotten"]


def test_nothing_in_the_account_or_the_back_office_is_open(site):
    for route in site.app.routes:
        if route.path.startswith("/konto"):
            assert route.endpoint.access is Access.CUSTOMER, route.path
        if route.path.startswith("/verwaltung") and not route.path.startswith(OPEN_IN_CLOSED_AREAS):
            assert route.endpoint.access in (Access.STAFF, Access.ADMIN), route.path


def test_each_rule_holds_for_everyone(site):
    owner = conclude(site)
    owner.page("/anliegen").submit("Anliegen senden", kind="question", text="Geheim")
    other = conclude(
        site, applicant={"email": "other@example.org", "last_name": "Fremd"}, point={"meter_number": "4711"}
    )
    values = {
        "number": owner.number,
        "token": site.rows(select(Document.token).where(Document.contract_id == owner.contract.id))[0],
        "reference": "A-00001",
    }
    people = {
        "stranger": (site.visitor, {Access.OPEN}),
        "customer": (lambda: other.again().visitor, {Access.OPEN, Access.CUSTOMER}),
        "clerk": (site.staff, {Access.OPEN, Access.STAFF}),
        "admin": (lambda: site.staff("admin"), {Access.OPEN, Access.STAFF, Access.ADMIN}),
    }
    for who, (arrive, allowed) in people.items():
        visitor = arrive()
        token = visitor.get("/widerruf").value("_token")
        for route in sorted(site.app.routes, key=lambda route: route.path.endswith("abmelden")):
            if route.path.startswith("/api/"):
                assert visitor.http.request(min(route.methods), re.sub(r"{.*?}", "1", route.path)).status_code in (
                    (200,) if route.endpoint.access is Access.OPEN else (401,)
                )
                continue
            if route.endpoint.access is Access.OPERATOR:
                assert visitor.get(route.path).status == 404
                continue
            if route.path.endswith("abmelden"):
                visitor = arrive()
                token = visitor.get("/widerruf").value("_token")
            path = re.sub(r"{(\w+).*?}", lambda match: values.get(match[1], "1"), route.path)
            method = "GET" if "GET" in route.methods else "POST"
            response = visitor.http.request(
                method, path, data={"_token": token} if method == "POST" else None, follow_redirects=False
            )
            case = f"{method} {route.path} as {who}: {response.status_code}"
            turned_away = response.status_code in (401, 403) or "anmelden?weiter=" in response.headers.get(
                "location", ""
            )
            assert response.status_code < 500, case
            assert turned_away == (route.endpoint.access not in allowed), case
            if who in ("stranger", "customer"):
                assert "Müller" not in response.text, case
            if (
                who == "customer"
                and route.endpoint.access is Access.CUSTOMER
                and re.search("{(number|token)}", route.path)
            ):
                assert response.status_code == 404, case

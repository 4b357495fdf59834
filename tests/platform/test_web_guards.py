import re

import pytest

from app.exchange import tokens
from tests.support.billing_system import BillingSystem
from tests.support.ordering import order


def test_a_form_needs_its_token(site):
    customer = order(site)
    _, url, data = customer.page("/zahlung/widerrufen").filled("Mandat widerrufen")
    foreign_token = site.visitor().get("/anmelden").value("_token")
    assert customer.visitor.post(url, {}).status == 403
    assert customer.visitor.post(url, {"_token": foreign_token}).status == 403
    assert customer.visitor.http.post(url, data=data, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert "Aktiv" in customer.page("/zahlung").text
    assert "ist widerrufen" in customer.visitor.post(url, data).text


def test_pages_forbid_foreign_and_inline_code_and_are_not_cached(site):
    response = site.visitor().get("/anmelden").response
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    assert "unsafe" not in response.headers["content-security-policy"]
    assert response.headers["cache-control"] == "no-store"
    assert "HttpOnly" in response.headers["set-cookie"]


def test_an_oversized_form_is_refused_with_the_limit(site):
    page = site.visitor().post("/widerruf", {"name": "x" * 200_000})
    assert page.status == 413
    assert "höchstens 0,1 MB" in page.text


def test_an_overlong_field_is_named_and_kept(site):
    page = site.visitor().get("/widerruf").submit("Widerruf bestätigen", name="x" * 201)
    assert "Name: Bitte kürzen Sie Ihre Eingabe auf höchstens 200 Zeichen" in page.errors
    assert page.value("name") == "x" * 201


@pytest.mark.parametrize(
    "path", ["/demo", "/demo/postfach", "/tarife/none", "/static/none.css", "/erklaerung/%00", "/docs"]
)
def test_what_does_not_exist_is_a_friendly_404(site, path):
    page = site.visitor().get(path)
    assert (page.status, page.title) == (404, "Diese Seite gibt es nicht")


@pytest.mark.parametrize("path", ["/", "/bestellen", "/anmelden", "/widerruf", "/stromkennzeichnung", "/tarife/natur"])
def test_a_public_page_weighs_at_most_60_kb_with_its_assets(site, path):
    visitor = site.visitor()
    page = visitor.get(path)
    assets = {tag.get("href") or tag["src"] for tag in page.soup.select("link[href], script[src], img[src]")}
    responses = [page.response, *(visitor.http.get(asset) for asset in assets)]
    assert {response.status_code for response in responses} == {200}
    assert sum(response.num_bytes_downloaded for response in responses) <= 60_000


def test_numbers_and_bodies_out_of_all_proportion_are_turned_away(site):
    huge, admin = "9" * 5000, site.staff("admin")
    numbered = [route for route in site.app.routes if ":int}" in route.path and "GET" in route.methods]
    assert len(numbered) > 10
    for route in numbered:
        assert admin.get(re.sub(r"{[^}]+}", huge, route.path)).status == 404, route.path
    for number in (2**31, 2**63, "٣"):
        assert admin.get(f"/verwaltung/briefe/{number}").status == 404
    assert admin.get("/verwaltung", seite=huge).status == 200
    odd_charset = {"Content-Type": "multipart/form-data; boundary=a; charset=undefined"}
    form = b'--a\r\nContent-Disposition: form-data; name="a"\r\n\r\nb\r\n--a--'
    assert admin.http.post("/anmelden", content=form, headers=odd_charset).status_code == 400

    with site.portal.transaction() as ctx:
        api = BillingSystem(site.url, tokens.issue(ctx, "erp", list(tokens.SCOPES))).http
    with api:
        for number in (huge, 2**31):
            assert api.get(f"/documents/{number}/content").status_code == 404
            assert api.get("/events", params={"cursor": number}).status_code == 422
        for body, reason in (
            ("[" * 50_000, "20 levels"),
            (f"[{'{},' * 100_000}1]", "100000 values"),
            (f"[{huge}]", "100 digits"),
            (f'["{"[" * 50}\\"{huge}"]', "not valid"),
        ):
            response = api.post("/contracts", content=body, headers={"Content-Type": "application/json"})
            assert (response.status_code, reason in response.json()["detail"]) == (422, True), response.text

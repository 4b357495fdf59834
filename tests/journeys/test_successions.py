"""People follow one another under one contract account, and the files and decisions come in any order."""

import shutil
from datetime import date

import pytest
from sqlmodel import select

from app.contracts.models import Contract
from app.platform.models import Task
from app.supplier.loading import locate
from tests.journeys.test_ownership import KAETHE, RIGHT, letter_code
from tests.support.billing_system import BillingSystem
from tests.support.commands import stromportal
from tests.support.files import CONTRACTS, HEADER, take_over


def flat(name="Käthe;Großmann", start="01.04.2019", *, email=RIGHT, instalment="75,00", balance=""):
    row = KAETHE.replace("Käthe;Großmann", name).replace("01.04.2019", start).replace(RIGHT, email)
    return f"{HEADER}\n{row.replace('75,00', instalment)}{balance}\n"


def decide(site, name, **fields):
    task = site.rows(select(Task).where(Task.kind == "succession", Task.detail == name))[-1]
    page = site.staff().get(f"/verwaltung/aufgaben/succession/{task.subject_id}")
    page = page.submit("Entscheiden", **{"outcome": "new"} | fields)
    assert not page.errors


def contracts(site):
    return site.rows(select(Contract).order_by(Contract.supply_from))


def spans(site):
    return [(each.party.first_name, f"{each.supply_from}", f"{each.end_date}") for each in contracts(site)]


def is_undecided(site):
    return "Import nennt" in site.staff().get("/verwaltung").text


@pytest.mark.parametrize("order", [("Hans Roth", "Ida Lenz"), ("Ida Lenz", "Hans Roth")])
def test_two_successors_are_decided_in_either_order(open_site, order):
    site, his = open_site("bad-lauterberg"), "hans@example.org"
    # The other system leaves his address standing in her row.
    files = [flat(), flat("Hans;Roth", "01.01.2027", email=his), flat("Ida;Lenz", "01.03.2027", email=his)]
    for file in files:
        take_over(site, file)
    for name in order:
        decide(site, name)
    for file, instalment in zip(files, ("10,00", "20,00", "30,00"), strict=True):
        take_over(site, file.replace("75,00", instalment))
    assert spans(site) == [
        ("Käthe", "2019-04-01", "2026-12-31"),
        ("Hans", "2027-01-01", "2027-02-28"),
        ("Ida", "2027-03-01", "None"),
    ]
    assert [(each.customer.email, each.instalment_cents) for each in contracts(site)] == [
        (RIGHT, 1000),
        (his, 2000),
        (None, 3000),
    ]
    assert not is_undecided(site)


def test_the_owner_returns_after_a_tenant_who_married(open_site):
    site = open_site("bad-lauterberg")
    take_over(site, flat())
    for name, start, outcome in (
        ("Test;Kunde", "01.04.2019", "mistake"),
        ("Hans;Roth", "01.01.2027", "new"),
        ("Hans;Lenz", "01.01.2027", "same"),
        ("Käthe;Großmann", "01.05.2027", "new"),
    ):
        take_over(site, flat(name, start))
        decide(site, name.replace(";", " "), outcome=outcome)
    take_over(site, flat("Test;Kunde"))
    take_over(site, flat(start="01.05.2027", instalment="20,00"))
    first, tenant, again = contracts(site)
    assert (first.supply_from, tenant.end_date) == (date(2019, 4, 1), date(2027, 4, 30))
    assert (tenant.party.name, tenant.customer.email, again.customer_id) == ("Hans Lenz", None, first.customer_id)
    assert (first.instalment_cents, again.instalment_cents) == (7500, 2000)
    assert not is_undecided(site)


def test_a_successors_cell_can_be_emptied_and_the_letter_in_the_box_is_void(open_site, tmp_path):
    file = tmp_path / "external.toml"
    shutil.copytree(locate("bad-lauterberg").parent / "documents", tmp_path / "documents")
    file.write_text('billing = "external"\n' + locate("bad-lauterberg").read_text())
    site = open_site(file)
    take_over(site, flat(email=""))
    code = letter_code(site, 1)
    take_over(site, flat("Hans;Roth", "01.12.2026", email="hnas@example.org", balance="50,00"))
    decide(site, "Hans Roth")
    assert contracts(site)[1].balance_cents == 5000
    take_over(site, flat("Hans;Roth", "01.12.2026", email=""))
    assert [(each.customer.email, each.balance_cents) for each in contracts(site)] == [(None, 0), (None, 0)]
    assert "gilt nicht mehr" in site.visitor().get("/aktivieren", code=code).submit("Weiter", email=RIGHT).errors


def test_a_contested_value_goes_to_none_but_a_claimant(open_site):
    site = open_site("bad-lauterberg")
    rival = KAETHE.replace("00700101;000501;Käthe", "803;;Hans").replace(RIGHT, "").replace("ALT-501", "ALT-803")
    take_over(site, f"{CONTRACTS}{rival}\n")
    take_over(site, "Zähler;Datum;Stand\n00880011;10.12.26;30600\n", "readings")
    task = site.staff().get("/verwaltung").click("Zählerstand zuordnen")
    assert "anderen Zähler" in task.submit("Diesem Vertrag", number="00700102").errors
    assert sorted(task.options("number")) == ["00700101", "803"]


def test_the_api_puts_nothing_of_the_successor_into_the_old_account(open_site, tmp_path, monkeypatch):
    shutil.copytree(locate("bad-lauterberg").parent / "documents", tmp_path / "documents")
    (file := tmp_path / "external.toml").write_text('billing = "external"\n' + locate("bad-lauterberg").read_text())
    site = open_site(file)
    for content in (flat(), flat("Hans;Neu", "01.12.2026", email="")):
        take_over(site, content)
    decide(site, "Hans Neu")
    site.as_environment(monkeypatch)
    api = BillingSystem(site.url, stromportal("token", "add", "billing").output.strip())
    balance = {"saldo": "12.00", "stichtag": "2026-12-18"}
    refusal = api.http.put("/contracts/00700101/balance", json=balance)
    assert (refusal.status_code, contracts(site)[1].number in refusal.text) == (409, True)
    api.call("PUT", "/contracts/00700101/balance", balance, predecessor=True)
    assert [each.balance_cents for each in contracts(site)] == [1200, 0]

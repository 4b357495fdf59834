import pytest

from tests.support.ordering import IBAN, order


@pytest.fixture
def customer(site):
    return order(site, paying={"method": "transfer"})


def give(customer, **fields):
    return customer.page("/zahlung/mandat").submit("Mandat erteilen", **{"iban": IBAN, "mandate_agreed": True} | fields)


def test_without_a_mandate_the_page_says_where_to_transfer(site, customer):
    text = customer.page("/zahlung").text
    assert f"Vertragskonto {customer.number}" in text
    assert site.supplier.company.iban in text.replace(" ", "")


def test_bank_and_bic_are_filled_in_and_the_iban_is_masked(site, customer):
    page = give(customer, iban="iban: de89\u00a03704 0044 0532 0130 00")
    mail = site.mail("SEPA-Mandat")
    assert "Commerzbank, COBADEFF" in page.text
    for shown in (page.response.text, customer.page().response.text, mail.text, mail.html):
        assert "DE•• •••• 3000" in shown
        assert "0532" not in shown
    for content in (f"M-{customer.number}-1", IBAN, "innerhalb von acht Wochen", "Wiederkehrende Zahlung"):
        assert content in mail.pdf()


@pytest.mark.parametrize("iban", ["AT61 1904 3002 3457 3201", "CH56 0483 5012 3456 7800 9"])
def test_any_sepa_country_even_where_the_terms_say_germany(open_site, iban):
    assert "Aktiv" in give(order(open_site("eprimo")), iban=iban).text


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"iban": "DE89 3704 0044 0532 0130 01"}, "stimmt nicht"),
        ({"iban": "DE89 3704 0044 0532 0130"}, "22 Zeichen, Ihre Eingabe hat 20"),
        ({"iban": "TR33 0006 1005 1978 6457 8413 26"}, "keine SEPA-Lastschrift"),
        ({"mandate_agreed": False}, "bestätigen Sie das Mandat"),
        ({"other_holder": True}, "Bitte geben Sie ein, wem das Konto gehört"),
    ],
)
def test_mistakes_are_named_and_the_input_is_kept(customer, fields, message):
    page = give(customer, **fields)
    assert page.status == 422
    assert message in page.errors
    assert page.value("iban") == fields.get("iban", IBAN)


def test_replacing_and_revoking_keep_the_history(site, customer):
    give(customer)
    page = give(customer, iban="DE02120300000000202051")
    assert f"ersetzt das Mandat M-{customer.number}-1" in site.mail(f"M-{customer.number}-2").text
    page = page.click("Mandat widerrufen").submit("Mandat widerrufen")
    assert "Überweisung" in page.text
    history = page.text.partition("Verlauf")[2]
    assert history.index("2051 · Widerrufen") < history.index("2051 · Erteilt") < history.index("3000 · Ersetzt")
    assert "überweisen Sie" in site.mail("ist widerrufen").text


def test_the_bank_is_named_while_typing(customer):
    token = customer.page("/zahlung/mandat").value("_token")
    assert "Commerzbank" in customer.visitor.post("/bank", {"_token": token, "iban": IBAN}).text
    assert customer.visitor.post("/bank", {"_token": token, "iban": "DE89 37"}).text == ""

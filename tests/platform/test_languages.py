import re

from tests.support.ordering import conclude
from tests.support.texts import source_texts, translations


def test_every_text_has_its_english_with_the_same_placeholders():
    english = translations()
    assert set(english) == source_texts(), "run `make texts`"
    assert [text for text, translated in english.items() if not translated] == []
    for text, translated in english.items():
        assert set(re.findall(r"{\w+}", text)) == set(re.findall(r"{\w+}", translated)), text


def test_pages_switch_to_english_and_statutory_wording_stays_german(site):
    customer = conclude(site)
    customer.page().click("English")
    page = customer.page()
    assert page.soup.html["lang"] == "en"
    assert "You can withdraw until 4 January 2027." in page.text
    assert "Vertrag widerrufen" in page.text

    page.click("Vertrag widerrufen").submit("Widerruf bestätigen")
    receipt = site.mail("Receipt for your withdrawal")
    assert "18 December 2026" in receipt.text
    assert "18. Dezember 2026" in receipt.pdf()

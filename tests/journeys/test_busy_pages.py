"""The pages that a whole town asks for do their work once, and what they keep is never another's or out of date."""

import threading
from datetime import date
from unittest.mock import patch

from markupsafe import Markup
from sqlmodel import select

from app.i18n import speaking
from app.metering.models import Reading
from app.platform.rendering.templates import environment
from app.rules import plausibility
from app.rules.caching import cached_property
from tests.support.lives import from_new_year
from tests.support.statements import watching


def test_the_first_page_and_a_reading_ask_little_and_judge_once(open_site):
    site, customer = from_new_year(open_site)
    site.go_to(date(2027, 2, 1))
    visitor = customer.again().visitor
    visitor.get("/konto")
    with watching(site.portal) as used:
        assert "Nächste Abbuchung" in visitor.get("/konto").text
    assert used.statements <= 15

    form, last = customer.page("/zaehlerstand"), site.rows(select(Reading))[-1].kwh[0]
    reading_id = site.rows(select(Reading))[-1].id
    with watching(site.portal) as receipt:
        customer.page(f"/zaehlerstand/{reading_id}")
    with patch.object(plausibility, "doubt", wraps=plausibility.doubt) as doubt, watching(site.portal) as used:
        assert "Dieser Stand zählt" in form.submit("Zählerstand senden", reading_total=last + 250).text
    assert (doubt.call_count, used.commits) == (1, 1)
    # Session, contract and readings; the reading, its requests, its audit entry and its mail. PostgreSQL also locks.
    assert used.statements - receipt.statements <= 8


def test_the_calculator_follows_the_day_and_each_visitors_answers(site):
    def offers(kwh):
        page = site.visitor().get("/", postcode="12345", kwh=kwh)
        links = [each["href"] for each in page.soup.select(".offer .actions a")]
        assert links and all(f"kwh={kwh}&postcode=12345" in each for each in links)
        return page.text

    first = offers(2000)
    assert offers(3000) != first
    site.wait(days=400)
    later = offers(2000)
    site.portal.cache.clear()
    assert first != later == offers(2000)


def test_a_cached_part_shows_each_page_its_own_text_and_escapes_it():
    template = environment.from_string(
        '{% cached around url %}<a href="{{ url }}">{{ _("Mehr") }} {{ once }}</a>{% endcached %}'
        "{% cached %}{{ once }}{% endcached %}"
    )
    fragments = {}
    assert template.render(fragments=fragments, url="/a?x&y", once="<") == '<a href="/a?x&amp;y">Mehr &lt;</a>&lt;'
    assert "/a?x" not in repr(fragments)
    assert template.render(fragments=fragments, url='/"b', once="2") == '<a href="/&#34;b">Mehr &lt;</a>&lt;'
    with speaking("en"):
        assert template.render(fragments=fragments, url="/c", once=Markup("<i>")) == '<a href="/c">More <i></a><i>'


def test_a_request_that_waits_in_a_cached_property_holds_up_no_other():
    both_inside, met = threading.Barrier(2, timeout=10), []

    class Waiting:
        @cached_property
        def place(self):
            return both_inside.wait()

    threads = [threading.Thread(target=lambda: met.append(Waiting().place)) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(met) == [0, 1]

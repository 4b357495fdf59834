"""A customer without e-mail, and the post room's pages."""

from contextlib import contextmanager
from datetime import date

from app.customers.queries import customer_by_email
from tests.support.ordering import Ordered

MOVE_IN = {
    "street": "Wiesenweg",
    "house_number": "7",
    "first_name": "Otto",
    "last_name": "Weiß",
    "meter_number": "31140584",
    "start": "1.12.26",
}


def moved_in(site):
    """Nothing is printed yet."""
    postcode, city = next(iter(site.supplier.area.places.items()))
    page = site.staff().get("/verwaltung/einzug").submit("Erfassen", postcode=postcode, city=city, **MOVE_IN)
    assert not page.errors, page.errors
    return Ordered(site, None, "", page.path.rpartition("/")[2])


@contextmanager
def on_paper(customer):
    """The customer has no e-mail address meanwhile, and what they were written is posted at the end."""
    site = customer.site
    with site.portal.transaction() as ctx:
        row = customer_by_email(ctx, customer.email)
        row.email = None
    yield
    site.post_letters()
    with site.portal.transaction() as ctx:
        ctx.db.merge(row).email = customer.email


def printed(site):
    """The text of a new batch."""
    return site.staff().get("/verwaltung/briefe").submit("Stapel erstellen").click("Stapel ").pdf


def posted(site, day: date):
    form = site.staff().get("/verwaltung").click("Gedruckte Briefe zur Post geben")
    return form.submit("Als versandt eintragen", posted=f"{day:%d.%m.%Y}")


def came_back(site, subject):
    """Of the newest batch. Returns the page that sends it again."""
    page = site.staff().get("/verwaltung/briefe").click("Ein Brief kam zurück")
    option = next(each for each in page.soup.select("label.option") if subject in each.get_text())
    return page.submit("Als zurückgekommen eintragen", letter=option.input["value"])

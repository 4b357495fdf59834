"""Announcing changes through the pages."""


def preview(site, tariff="natur", **fields):
    page = site.staff("admin").get(f"/verwaltung/preise/{tariff}")
    return page.submit("Preisblatt ansehen", reason="Das Netz wird teurer.", **fields)


def announce(site, tariff="natur", **fields):
    return preview(site, tariff, **fields).submit("Verbindlich ankündigen")


def announce_terms(site, tariff="natur", **fields):
    page = site.staff("admin").get(f"/verwaltung/preise/{tariff}/bedingungen")
    return page.submit("Vorschau ansehen", reason="Das Porto wird teurer.", **fields).submit("Verbindlich ankündigen")


def inbox(site):
    return site.staff().get("/verwaltung").text

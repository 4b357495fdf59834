"""Assigning an export's columns in the preview."""

from tests.support.files import OLD_EXPORT, OLD_EXPORT_COLUMNS, preview


def test_columns_are_assigned_on_a_phone(site, phone):
    page = preview(site, OLD_EXPORT.replace("natur", "N1", 1))
    user = phone(site.url)
    user.context.add_cookies(
        [{"name": each.name, "value": each.value, "url": site.url} for each in page.visitor.http.cookies.jar]
    )
    user.open(page.path)
    for at, name in enumerate(OLD_EXPORT_COLUMNS):
        user.page.locator(f"#column_{at}").select_option(name)
    user.press("Speichern und neu prüfen")
    site.worker.empty_outbox()
    user.page.reload()
    user.sees("Gut Hohenholz")
    user.check()

"""The reading form on a phone: an old one, one that lacks what the scripts need, and one without scripts."""

import io
import re
from datetime import date
from pathlib import Path

import pytest
from PIL import ExifTags, Image
from playwright.sync_api import expect
from sqlmodel import select

from app.metering.models import Reading
from tests.support.ordering import supplied
from tests.support.shortcuts import walked_once

# What Safari has gained since iOS 15.0, as far as a script like ours might reach for it.
AS_ON_IOS_15 = """
for (const [owner, names] of [
  [AbortSignal, "timeout any"], [SubmitEvent.prototype, "submitter"], [HTMLFormElement.prototype, "requestSubmit"],
  [Array.prototype, "at findLast findLastIndex toSorted toReversed with"], [String.prototype, "at"],
  [Object, "hasOwn groupBy"], [Promise, "withResolvers"], [Crypto.prototype, "randomUUID"], [URL, "canParse parse"],
  [Document, "parseHTMLUnsafe"], [Document.prototype, "startViewTransition adoptedStyleSheets"],
  [Element.prototype, "moveBefore checkVisibility setHTMLUnsafe"], [ServiceWorkerRegistration.prototype, "sync"],
  [window, "structuredClone OffscreenCanvas BroadcastChannel navigation requestIdleCallback"],
]) for (const name of names.split(" ")) delete owner[name];
window.FormData = class extends FormData { constructor(form) { super(form); } };
"""
TOO_NEW = re.compile(
    r"AbortSignal\.\w+|requestSubmit|structuredClone|\.(at|findLast|toSorted|toReversed|showModal)\(|Object\.hasOwn\("
    r"|withResolvers|randomUUID|OffscreenCanvas|\(\?<[=!]|\bstatic ?\{|:has\("
)


@pytest.fixture
@walked_once
def customer(site):
    """With 10,000 kWh on 5 January. Today is 1 April."""
    customer = supplied(site)
    customer.read(site.today, 10000)
    site.go_to(date(2027, 4, 1))
    return customer.again()


def at_the_form(phone, customer, without="", **options):
    user, cookie = phone(customer.site.url, **options), customer.visitor.http.cookies["customer"]
    user.context.add_cookies([{"name": "customer", "value": cookie, "url": customer.site.url}])
    user.context.add_init_script(without)
    user.open("/zaehlerstand")
    return user


def sideways_photo():
    content, exif = io.BytesIO(), Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    Image.effect_noise((2400, 1800), 30).save(content, "JPEG", quality=95, exif=exif)
    return {"name": "IMG_1.jpg", "mimeType": "image/jpeg", "buffer": content.getvalue()}


def readings(site):
    return [(each.kwh[0], each.state, bool(each.photo_token)) for each in site.rows(select(Reading).order_by("id"))][1:]


def test_no_script_needs_more_than_ios_15():
    scripts = list((Path(__file__).parents[2] / "static").rglob("*.js"))
    assert len(scripts) > 5
    assert [(each.name, found[0]) for each in scripts if (found := TOO_NEW.search(each.read_text()))] == []


def test_on_an_old_iphone_by_keyboard_without_a_reload(site, customer, phone):
    user = at_the_form(phone, customer, AS_ON_IOS_15)
    page, keys, photo = user.page, user.page.keyboard, sideways_photo()
    page.evaluate("""() => {
      const real = fetch;
      window.fetch = (url, options) => (window.sentBytes = options?.body.get("photo")?.size, real(url, options));
    }""")
    with page.expect_file_chooser() as chooser:
        page.get_by_label("Fotografieren").press("Space")
    assert chooser.value.element.get_attribute("capture") == "environment"
    chooser.value.set_files(photo)
    user.sees("Das Foto wird mitgesendet")
    page.locator("#reading_total").focus()
    keys.type("107506")
    user.sees("97.506 kWh mehr als zuletzt")
    user.check()
    keys.press("Enter")
    expect(page.get_by_role("alert").filter(has_text="Nachkommastelle")).to_be_focused()
    assert page.evaluate("sentBytes") < len(photo["buffer"]) / 3
    keys.press("Tab")
    keys.press("Enter")
    expect(page.get_by_role("heading", name="Danke für Ihren Zählerstand")).to_be_focused()
    expect(page.locator("img.photo")).to_have_js_property("naturalWidth", 1200)
    user.check()

    page.get_by_role("link", name="Korrigieren").press("Enter")
    expect(page.locator("#reading_total")).to_be_focused()
    keys.press("Control+a")
    keys.type("10705\n")
    user.sees("Danke für Ihren Zählerstand")
    assert page.evaluate("'sentBytes' in window")
    assert readings(site) == [(10750, "replaced", True), (10705, "counts", False)]
    page.go_back()
    expect(page.locator("h1")).to_have_text("Zählerstand korrigieren")

    # HTMX runs there too.
    user.open("/")
    with page.expect_response(lambda answer: "hx-request" in answer.request.headers):
        page.locator(".calculator [name=kwh]").fill("4321")
    user.sees("4.321")


def test_the_plain_form_takes_over(site, customer, phone):
    lacking = "delete window.AbortController; delete window.createImageBitmap; delete window.indexedDB;"
    for user, typed in (
        (at_the_form(phone, customer, lacking), "107506"),
        (at_the_form(phone, customer, scripts=False), "107606"),
    ):
        user.fill("Zählerstand", typed)
        user.page.get_by_label("Auswählen").set_input_files(sideways_photo())
        user.press("Zählerstand senden")
        user.press("Stattdessen")
        user.sees("zählt für Ihre Abrechnung")
    assert readings(site) == [(10750, "replaced", True), (10760, "counts", True)]

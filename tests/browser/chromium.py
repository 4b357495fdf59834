"""Chromium as a phone."""

import shutil
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=20_000)


def chromium_path():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    assert path, "Chromium is not on the PATH; `make test` installs it"
    return path


@contextmanager
def launch():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path())
        yield browser
        browser.close()


class Phone:
    """Finds things as a person does, by their words. With scripts on, each page it leaves is checked with axe."""

    def __init__(self, browser, url, *, scripts=True, width=360, **options):
        self.scripts, self.problems, self._checked = scripts, [], set()
        self.context = browser.new_context(
            base_url=url,
            viewport={"width": width, "height": 740},
            java_script_enabled=scripts,
            locale="de-DE",
            **options,
        )
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("console", self._note)

    def _note(self, message):
        # A form with errors answers 422, which Chromium logs.
        if message.type == "error" and "Failed to load resource" not in message.text:
            self.problems.append(message.text)

    def open(self, path):
        self.page.goto(path)

    def fill(self, label, text):
        self.page.get_by_label(label).locator("visible=true").first.fill(text)

    def tick(self, label):
        self.page.get_by_label(label).locator("visible=true").first.check()

    def press(self, name):
        self._leave(self.page.get_by_role("button", name=name))

    def follow(self, name):
        self._leave(self.page.get_by_role("link", name=name))

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text)

    def _leave(self, control):
        self.check()
        with self.page.expect_navigation():
            control.first.click()

    def check(self):
        """No axe finding, and nothing wider than the screen."""
        state = (self.page.title(), self.page.url)
        if not self.scripts or state in self._checked:
            return
        self._checked.add(state)
        results = Axe().run(self.page)
        assert results.violations_count == 0, f"{self.page.url}\n{results.generate_report()}"
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), (
            f"{self.page.url} scrolls sideways"
        )

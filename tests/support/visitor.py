"""A person with a browser that has no JavaScript: follows links and fills the forms that pages really offer."""

import io
import re
from functools import cache, cached_property
from urllib.parse import urljoin

import httpx
from bs4 import BeautifulSoup
from pypdf import PdfReader

# One context for all: making it takes longer than most tests.
_TLS = httpx.create_ssl_context()
_FIELDS = ("input", "select", "textarea")
# The word anywhere but as the name of a tag. A page without it has no errors, and need not be parsed for them.
_SUMMARY = re.compile(rb"(?<![</])summary")
_MAIN = re.compile(r"<main\b.*</main>", re.DOTALL)


def squeezed(text):
    return " ".join(text.replace("\xad", "").split())


@cache
def pdf_text(content):
    return squeezed(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages))


def _tags(parent, *names):
    """Many times quicker than a selector or `find_all`."""
    return [each for each in parent.descendants if each.name in names]


class Page:
    def __init__(self, visitor, response):
        self.visitor, self.response = visitor, response
        self.status, self.path = response.status_code, response.url.path
        assert self.status < 500, f"{response.request.method} {response.url} gave {self.status}"

    @cached_property
    def soup(self):
        return BeautifulSoup(
            self.response.text if "html" in self.response.headers.get("content-type", "") else "", "lxml"
        )

    @property
    def _main(self):
        """Most tests need no more, and the frame around it costs as much again to parse."""
        return self.soup.main if "soup" in vars(self) else self._main_alone

    @cached_property
    def _main_alone(self):
        found = "html" in self.response.headers.get("content-type", "") and _MAIN.search(self.response.text)
        return BeautifulSoup(found[0], "lxml").main if found else None

    @cached_property
    def text(self):
        return squeezed((self._main or self.soup).get_text(" "))

    @property
    def title(self):
        return squeezed((self._main or self.soup).h1.get_text())

    @property
    def errors(self):
        if not _SUMMARY.search(self.response.content):
            return ""
        return squeezed(" ".join(item.get_text() for item in (self._main or self.soup).select(".summary li")))

    @property
    def pdf(self):
        return pdf_text(self.response.content)

    def value(self, name):
        return next((self._values(form)[name] for form in self.soup("form") if name in self._values(form)), None)

    def options(self, name):
        return [each["value"] for each in self.soup.select(f'select[name="{name}"] option, input[name="{name}"]')]

    def href(self, text):
        link = self._labelled("a", text)
        assert link, f"no link {text!r} on {self.path}: {self.text}"
        return urljoin(str(self.response.url), link["href"])

    def click(self, text):
        return self.visitor.get(self.href(text))

    def filled(self, button, /, **fields):
        """The address and data that pressing `button` sends. True ticks a box, False clears it."""
        pressed = self._labelled("button", button)
        assert pressed, f"no button {button!r} on {self.path}: {self.text}"
        form = self.soup.find(id=pressed["form"]) if pressed.get("form") else pressed.find_parent("form")
        unknown = set(fields) - {each.get("name") for each in _tags(form, *_FIELDS)}
        assert not unknown, f"no fields {unknown} on {self.path}"
        data = self._values(form) | ({pressed["name"]: pressed.get("value", "")} if pressed.get("name") else {})
        data |= {name: "yes" if value is True else str(value) for name, value in fields.items()}
        url = urljoin(str(self.response.url), pressed.get("formaction") or form.get("action", ""))
        return (
            form.get("method", "get"),
            url,
            {name: value for name, value in data.items() if fields.get(name) is not False},
        )

    def submit(self, button, /, files=None, **fields):
        method, url, data = self.filled(button, **fields)
        return self.visitor.post(url, data, files=files) if method == "post" else self.visitor.get(url, **data)

    def _labelled(self, name, text):
        """The first such tag with that text; one in the page's main part comes before any other."""
        parts = (part() for part in (lambda: self._main, lambda: self.soup))
        tags = (tag for part in parts if part for tag in _tags(part, name))
        return next((tag for tag in tags if text in squeezed(tag.get_text(" "))), None)

    @staticmethod
    def _values(form):
        values = {}
        for field in (each for each in _tags(form, *_FIELDS) if each.has_attr("name")):
            if field.name == "select":
                values[field["name"]] = (field.find("option", selected=True) or field.option)["value"]
            elif field.name == "textarea":
                values[field["name"]] = field.get_text()
            elif field.get("type") not in ("radio", "checkbox", "file") or field.has_attr("checked"):
                values[field["name"]] = field.get("value", "")
        return values


class Visitor:
    def __init__(self, url, *, address=None):
        """`address` is the client address that a proxy on loopback would report."""
        headers = {"X-Forwarded-For": address} if address else {}
        self.http = httpx.Client(
            base_url=url, follow_redirects=True, trust_env=False, timeout=60, headers=headers, verify=_TLS
        )

    def get(self, path, **query):
        return Page(self, self.http.get(path, params=query or None))

    def post(self, path, data, files=None):
        return Page(self, self.http.post(path, data=data, files=files))

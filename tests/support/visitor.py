"""A person with a browser that has no JavaScript: follows links and fills the forms that pages really offer."""

import io
from functools import cache, cached_property
from urllib.parse import urljoin

import httpx
from bs4 import BeautifulSoup
from lxml import etree
from pypdf import PdfReader

# One context for all: making it takes longer than most tests.
_TLS = httpx.create_ssl_context()
_FIELDS = ("input", "select", "textarea")
shown_texts = etree.XPath(
    ".//text()[not(ancestor::script or ancestor::style or ancestor::template)]", smart_strings=False
)
_ERRORS = etree.XPath(".//*[contains(concat(' ', normalize-space(@class), ' '), ' summary ')]//li")


def squeezed(text):
    return " ".join(text.replace("\xad", "").split())


@cache
def pdf_text(content):
    return squeezed(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages))


def _text(element, between=" "):
    return squeezed(between.join(shown_texts(element)))


class Page:
    def __init__(self, visitor, response):
        self.visitor, self.response = visitor, response
        self.status, self.path = response.status_code, response.url.path
        assert self.status < 500, f"{response.request.method} {response.url} gave {self.status}"

    @property
    def _html(self):
        return self.response.text if "html" in self.response.headers.get("content-type", "") else ""

    @cached_property
    def soup(self):
        """For a test's own questions. One that asks them of many pages takes `tree`, which costs a tenth."""
        return BeautifulSoup(self._html, "lxml")

    @cached_property
    def tree(self):
        return etree.HTML(self._html.strip() or "<html></html>")

    @cached_property
    def _main(self):
        return next(self.tree.iter("main"), self.tree)

    @cached_property
    def text(self):
        return _text(self._main)

    @property
    def title(self):
        return _text(self._main.find(".//h1"), "")

    @property
    def errors(self):
        return squeezed(" ".join(_text(item, "") for item in _ERRORS(self._main)))

    @property
    def pdf(self):
        return pdf_text(self.response.content)

    def value(self, name):
        return next((values[name] for values in map(self._values, self.tree.iter("form")) if name in values), None)

    def options(self, name):
        return [each.attrib["value"] for each in self._choices(name)]

    def _choices(self, name):
        return self.tree.xpath("//select[@name=$name]//option | //input[@name=$name]", name=name)

    def type_in(self, fields):
        """Leave answers standing in the page's form, to be sent with the next button."""
        for name, value in fields.items():
            for field in self._choices(name):
                if field.tag == "input" and field.get("type") not in ("radio", "checkbox"):
                    field.set("value", str(value))
                    continue
                mark = "selected" if field.tag == "option" else "checked"
                field.attrib.pop(mark, None)
                if value is True or field.get("value") == str(value):
                    field.set(mark, "")
        return self

    def href(self, text):
        link = self._labelled("a", text)
        assert link is not None, f"no link {text!r} on {self.path}: {self.text}"
        return urljoin(str(self.response.url), link.attrib["href"])

    def click(self, text):
        return self.visitor.get(self.href(text))

    def filled(self, button, /, **fields):
        """The address and data that pressing `button` sends. True ticks a box, False clears it."""
        pressed = self._labelled("button", button)
        assert pressed is not None, f"no button {button!r} on {self.path}: {self.text}"
        named = pressed.get("form")
        form = (self.tree.xpath("//*[@id=$id]", id=named) if named else pressed.xpath("ancestor::form[1]"))[0]
        unknown = set(fields) - {each.get("name") for each in form.iter(*_FIELDS)}
        assert not unknown, f"no fields {unknown} on {self.path}"
        data = self._values(form) | ({pressed.get("name"): pressed.get("value", "")} if pressed.get("name") else {})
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
        tags = (tag for part in (self._main, self.tree) for tag in part.iter(name))
        return next((tag for tag in tags if text in _text(tag)), None)

    @staticmethod
    def _values(form):
        values = {}
        for field in (each for each in form.iter(*_FIELDS) if "name" in each.attrib):
            name = field.get("name")
            if field.tag == "select":
                values[name] = (field.xpath(".//option[@selected]") or field.xpath(".//option"))[0].attrib["value"]
            elif field.tag == "textarea":
                values[name] = "".join(field.itertext())
            elif field.get("type") not in ("radio", "checkbox", "file") or "checked" in field.attrib:
                values[name] = field.get("value", "")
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

"""Dresses a queued mail's plain HTML in the tables and inline styles that Outlook and Gmail keep."""

import textwrap
from collections.abc import Iterator

from markupsafe import Markup

from app.platform.post.mail_logo import Logo
from app.platform.rendering import markup, templates
from app.platform.rendering.markup import Element
from app.rules import colours
from app.supplier.schema import Supplier

FONT = "font-family:-apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif"
_MUTED = "color:#526066"
_CELL = f"{FONT};padding:8px 0 8px 8px;border-bottom:1px solid #dde3e4;text-align:left;vertical-align:top"
# By tag, class, or place. Later ones win.
_STYLES = {
    "h1": "margin:0 0 20px;font-size:24px;line-height:1.25",
    "h2": "margin:24px 0 8px;font-size:18px;line-height:1.3",
    "h3": "margin:20px 0 8px;font-size:16px",
    "p": "margin:0 0 16px",
    "ul": "margin:0 0 16px;padding:0 0 0 22px",
    "ol": "margin:0 0 16px;padding:0 0 0 22px",
    "li": "margin:0 0 8px",
    "a": "color:{brand};text-decoration:underline",
    "small": f"font-size:13px;{_MUTED}",
    "table": "width:100%;margin:0 0 20px;border-collapse:collapse;font-size:15px",
    "caption": "text-align:left;font-weight:bold",
    "th": f"{_CELL};font-weight:normal;{_MUTED}",
    "td": _CELL,
    ".first": "padding-left:0",
    ".label": "width:40%",
    ".dense": "font-size:13px",
    ".num": "text-align:right",
    ".figure": "white-space:nowrap",
    ".sum": "font-weight:bold;color:#182226",
    ".hint": f"font-size:13px;{_MUTED}",
    ".code": "font-size:32px;letter-spacing:4px",
}
_BOX = Markup(
    '<table role="presentation" width="100%" cellpadding="0" cellspacing="0" '
    'style="margin:0 0 20px;table-layout:fixed"><tr><td class="{kind}"{attributes}>{content}</td></tr></table>'
)
_LONGEST_PREHEADER = 140
_LONGEST_FIGURE = 14


def elements(parent: Element) -> Iterator[Element]:
    for child in parent["children"]:
        if not isinstance(child, str):
            yield child
            yield from elements(child)


def main_link(root: Element) -> Element | None:
    """The link with the class `button`, or else the first that has a paragraph to itself."""
    marked = (each for each in elements(root) if each["tag"] == "a" and "button" in each["classes"])
    return next(marked, None) or next(filter(None, map(_lone_link, elements(root))), None)


def has_main_link(html: str) -> bool:
    """Most mails show that without being parsed. People's own text is escaped, so it cannot pass for a tag."""
    return '<a class="button" ' in html or ("<a" in html and main_link(markup.tree(html)) is not None)


def dressed(html: str, subject: str, supplier: Supplier, logo: Logo | None, logo_id: str) -> tuple[str, str]:
    """The plain part and the HTML part."""
    head, _, body = html.partition("<body>")
    root = markup.tree(body)
    # Release 0.1.0 queued mails without a headline.
    if not any(each["tag"] == "h1" for each in elements(root)):
        root["children"].insert(0, _element("h1", [], [subject]))
    brand = colours.readable(supplier.branding.colour, on=colours.WHITE, towards=colours.BLACK)
    styled = templates.environment.get_template("messages/_layout.html").render(
        code="en" if '<html lang="en"' in head else "de",
        subject=subject,
        preheader=_preheader(root),
        content=_Tailor(brand, main_link(root)).html(root),
        supplier=supplier,
        brand=brand,
        font=FONT,
        logo=logo,
        logo_id=logo_id,
    )
    return markup.text_of(root), styled


def _preheader(root: Element) -> str:
    """What an inbox shows beside the subject: the sentence after the greeting, and what stands out."""
    paragraphs = [each for each in elements(root) if each["tag"] == "p"]
    chosen = paragraphs[1:2] + [each for each in paragraphs[2:] if "notice" in each["classes"]][:1]
    words = " ".join(child for part in chosen for child in _words(part))
    text = textwrap.shorten(words, _LONGEST_PREHEADER, placeholder=" …")
    return text[:1].upper() + text[1:]


def _words(node: Element | str) -> list[str]:
    return [node] if isinstance(node, str) else [text for child in node["children"] for text in _words(child)]


def _lone_link(paragraph: Element) -> Element | None:
    match paragraph["tag"], paragraph["children"]:
        case "p", [link] if not isinstance(link, str) and link["tag"] == "a":
            return link
    return None


def _element(tag: str, classes: list[str], children: list[Element | str], **attrs: str) -> Element:
    return Element(tag=tag, classes=classes, attrs=attrs, children=children)


def _as_table(facts: Element) -> Element:
    figures = "figures" in facts["classes"]
    labels, values = ([each for each in elements(facts) if each["tag"] == tag] for tag in ("dt", "dd"))
    rows: list[Element | str] = []
    for label, value in zip(labels, values, strict=False):
        head = _element("th", [] if figures else ["label"], label["children"], **label["attrs"], scope="row")
        cell = _element("td", ["num"] if figures else [], value["children"], **value["attrs"])
        rows.append(_element("tr", [], [head, cell]))
    return _element("table", [], rows)


class _Tailor:
    def __init__(self, brand: str, button: Element | None) -> None:
        self.brand, self.button = brand, button

    def html(self, node: Element | str, *places: str) -> Markup:
        if isinstance(node, str):
            return Markup.escape(node)
        tag, classes = node["tag"], node["classes"]
        if tag == "img" or "visually-hidden" in classes:
            return Markup()
        if tag == "dl":
            return self.html(_as_table(node))
        if self.button and (node is self.button or _lone_link(node) is self.button):
            return self._button(self.button)
        if "notice" in classes:
            return self._notice(node)
        if "num" in classes and len("".join(_words(node))) <= _LONGEST_FIGURE:
            places = (*places, "figure")
        keys = {tag, *(f".{name}" for name in (*classes, *places))}
        style = ";".join(rules for key, rules in _STYLES.items() if key in keys).format(brand=self.brand)
        kept = " ".join(name for name in classes if name != "button")
        opening = Markup("<{}{}>").format(tag, markup.attributes({**node["attrs"], "class": kept, "style": style}))
        return opening if tag in markup.VOID else opening + self._inner(node) + Markup("</{}>").format(tag)

    def _inner(self, node: Element) -> Markup:
        if node["tag"] != "tr":
            return Markup().join(map(self.html, node["children"]))
        row = ["sum"] if "total" in node["classes"] else []
        return Markup().join(self.html(cell, *row, "" if at else "first") for at, cell in enumerate(node["children"]))

    def _notice(self, node: Element) -> Markup:
        tint = colours.mixed(self.brand, 8, into=colours.WHITE)
        style = f"{FONT};padding:14px 16px;border-radius:8px;background:{tint};font-size:16px;line-height:1.5"
        return _box("notice", self._inner(node), {**node["attrs"], "bgcolor": tint, "style": style})

    def _button(self, link: Element) -> Markup:
        # Outlook pads only cells, and the others should take a tap on all of it.
        style = f"{FONT};display:block;padding:14px 20px;color:#ffffff;font-weight:bold;text-decoration:none"
        attributes = markup.attributes({**link["attrs"], "class": "button", "style": style})
        cell = f"border-radius:8px;background:{self.brand};mso-padding-alt:14px 20px"
        content = Markup("<a{}>{}</a>").format(attributes, self._inner(link))
        return _box("action", content, {"align": "center", "bgcolor": self.brand, "style": cell})


def _box(kind: str, content: Markup, attributes: dict[str, str]) -> Markup:
    return _BOX.format(kind=kind, attributes=markup.attributes(attributes), content=content)

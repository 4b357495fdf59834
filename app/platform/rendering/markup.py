"""Reads the HTML that mail and document templates produce, as a tree for the PDF or as plain text."""

import re
from html.parser import HTMLParser
from typing import TypedDict

from markupsafe import Markup

VOID = {"br", "hr", "img", "input"}
_INLINE = {"a", "strong", "em", "span", "small", "code", "br"}


class Element(TypedDict):
    tag: str
    classes: list[str]
    attrs: dict[str, str]
    children: list["Element | str"]


class _TreeBuilder(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.open: list[Element] = [Element(tag="div", classes=[], attrs={}, children=[])]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: value or "" for name, value in attrs}
        element = Element(tag=tag, classes=values.pop("class", "").split(), attrs=values, children=[])
        self.open[-1]["children"].append(element)
        if tag not in VOID:
            self.open.append(element)

    def handle_endtag(self, tag: str) -> None:
        if tag not in VOID and len(self.open) > 1:
            _trim(self.open.pop())

    def handle_data(self, data: str) -> None:
        self.open[-1]["children"].append(re.sub(r"[ \t\r\n]+", " ", data))


def _trim(element: Element) -> None:
    """Drop the spaces that a browser would not show: those at the edge of a block or of a line."""
    if element["tag"] in _INLINE:
        return
    children = element["children"]

    def breaks(index: int) -> bool:
        if not 0 <= index < len(children):
            return True
        child = children[index]
        return not isinstance(child, str) and (child["tag"] == "br" or child["tag"] not in _INLINE)

    for index, child in enumerate(children):
        if isinstance(child, str):
            child = child.lstrip(" ") if breaks(index - 1) else child
            children[index] = child.rstrip(" ") if breaks(index + 1) else child
    element["children"] = [child for child in children if child != ""]


def tree(html: str) -> Element:
    builder = _TreeBuilder()
    builder.feed(html)
    builder.close()
    _trim(builder.open[0])
    return builder.open[0]


def attributes(values: dict[str, str]) -> Markup:
    return Markup().join(Markup(' {}="{}"').format(name, value) for name, value in values.items() if value)


def plain_text(html: str) -> str:
    return text_of(tree(html))


def text_of(root: Element) -> str:
    return re.sub(r"\n{3,}", "\n\n", _text(root)).strip() + "\n"


def _text(node: Element | str) -> str:
    if isinstance(node, str):
        return node
    inner = [_text(child) for child in node["children"]]
    content = "".join(inner)
    match node["tag"]:
        case "br":
            return "\n"
        case "a":
            target = node["attrs"].get("href", "")
            return content if content in target else f"{content}: {target}"
        case "li":
            return f"- {content.strip()}\n"
        case "dt":
            return f"{content}: "
        case "dd" | "caption":
            return f"{content}\n"
        case "tr":
            return " | ".join(inner) + "\n"
        case "p" | "h1" | "h2" | "h3" | "ul" | "ol" | "dl" | "table":
            return f"\n{content}\n\n"
    return content

"""Stands in for the mail server, and keeps each mail as it would have been sent."""

from dataclasses import dataclass, field
from email.message import EmailMessage

from markupsafe import Markup

from app.platform import mail_layout, markup
from app.settings import Settings


@dataclass
class Mailbox:
    mails: list[EmailMessage] = field(default_factory=list)

    def __call__(self, settings: Settings, message: EmailMessage) -> None:
        self.mails.append(message)


def html_body(message: EmailMessage) -> str:
    """The mail's content for a page, which allows no inline styles and brings its own."""
    part = message.get_body(("html",))
    assert isinstance(part, EmailMessage)
    root = markup.tree(str(part.get_content()).partition("<body>")[2])
    return _unstyled(next((each for each in mail_layout.elements(root) if "content" in each["classes"]), root))


def _unstyled(node: markup.Element | str, *, layout: bool = True) -> Markup:
    """Tables that only lay things out become plain blocks, and the headline makes way for the page's."""
    if isinstance(node, str):
        return Markup.escape(node)
    tag = node["tag"]
    if tag == "table":
        layout = node["attrs"].get("role") == "presentation"
    tag = "div" if layout and tag in ("table", "tr", "td") else "h2" if tag == "h1" else tag
    kept = {name: value for name, value in node["attrs"].items() if name in ("href", "lang", "scope", "colspan")}
    opening = Markup("<{}{}>").format(tag, markup.attributes(kept | {"class": " ".join(node["classes"])}))
    inner = Markup().join(_unstyled(child, layout=layout) for child in node["children"])
    return opening if tag in markup.VOID else opening + inner + Markup("</{}>").format(tag)

"""A dressed mail as part of a page, which allows no inline styles and brings its own."""

from markupsafe import Markup

from app.platform.post import mail_layout
from app.platform.rendering import markup


def for_page(html: str) -> Markup:
    root = markup.tree(html.partition("<body>")[2])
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

"""Sets a letter as tagged PDF/A with Typst. Text travels as JSON, so it is never read as markup."""

import json
import threading
import unicodedata
from datetime import datetime
from functools import cache
from typing import TYPE_CHECKING, Any

from app.platform.rendering import markup, zugferd
from app.platform.resources import TEMPLATES

if TYPE_CHECKING:
    import typst

_FONT_STYLES = ("SourceSansPro", "SourceSansProSemibold", "SourceSansProBold", "SourceSansProIt")
_one_at_a_time = threading.Lock()


@cache
def _font_files() -> list[str]:
    from font_source_sans_pro import font_files_ttf

    return [font_files_ttf[style] for style in _FONT_STYLES]


@cache
def _glyphs() -> frozenset[str]:
    from fontTools.ttLib import TTFont

    with TTFont(_font_files()[0], lazy=True) as font:
        return frozenset(map(chr, font.getBestCmap())) | {"\n"}


@cache
def _compiler(source: str = "letter.typ") -> "typst.Compiler":
    import typst
    from font_source_sans_pro import font_directory

    fonts = typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=[font_directory])
    return typst.Compiler(TEMPLATES / "documents" / source, font_paths=fonts)


@cache
def _idle_compiler() -> "typst.Compiler":
    import typst

    fonts = typst.Fonts(include_system_fonts=False, include_embedded_fonts=False)
    return typst.Compiler(TEMPLATES / "documents" / "empty.typ", font_paths=fonts)


def _age_cache() -> None:
    """Typst keeps all that its last ten runs worked out, 5 MB for each bill. So it keeps only that of the last two."""
    for _ in range(4):
        _idle_compiler().compile(format="svg")


def printable(text: str) -> str:
    """PDF/A forbids a missing glyph, so such a character loses its accents or becomes a question mark."""
    glyphs = _glyphs()
    if glyphs.issuperset(text):
        return text

    def nearest(char: str) -> str:
        if unicodedata.category(char) in ("Mn", "Cf", "Cc"):
            return ""
        return "".join(part for part in unicodedata.normalize("NFKD", char) if part in glyphs) or "?"

    return "".join(char if char in glyphs else nearest(char) for char in unicodedata.normalize("NFC", text))


def _printable_throughout(value: Any) -> Any:
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, dict):
        return {key: _printable_throughout(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable_throughout(item) for item in value]
    return value


def _without_skipped_levels(root: markup.Element) -> markup.Element:
    """PDF/UA wants each heading at most one level below the one before."""
    level = 1

    def visit(element: markup.Element) -> None:
        nonlocal level
        if element["tag"] in ("h2", "h3", "h4", "h5", "h6"):
            level = min(int(element["tag"][1]), level + 1)
            element["tag"], element["attrs"] = "heading", {"level": str(level)}
        for child in element["children"]:
            if not isinstance(child, str):
                visit(child)

    visit(root)
    return root


def render_plain(source: str) -> bytes:
    """A Typst file that takes no input."""
    with _one_at_a_time:
        content = _compiler(source).compile()
    assert isinstance(content, bytes)
    return content


def render(letter: dict[str, Any], *, logo: bytes | None, issued_at: datetime) -> bytes:
    """The same letter always gives the same bytes. One with the XML of an `e_invoice` becomes a ZUGFeRD invoice."""
    body = _without_skipped_levels(markup.tree(letter["html"]))
    data = _printable_throughout({**letter, "html": None, "e_invoice": None, "body": body})
    data |= {"logo": logo and list(logo), "e_invoice": letter.get("e_invoice")}
    with _one_at_a_time:
        content = _compiler().compile(
            sys_inputs={"letter": json.dumps(data)},
            pdf_standards=["a-3a" if data["e_invoice"] else "a-2a", "ua-1"],
            timestamp=int(issued_at.timestamp()),
        )
        _age_cache()
    assert isinstance(content, bytes)
    return zugferd.declared(content) if data["e_invoice"] else content

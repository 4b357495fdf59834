"""Pictures that pages and PDFs share, as SVG text."""

from markupsafe import Markup


def qr_code(content: str) -> Markup:
    """Black on white whatever the page's colours, as scanners want."""
    import segno

    code = segno.make(content, error="m", micro=False, encoding="utf-8", boost_error=False)
    return Markup(
        code.svg_inline(omitsize=True, light="#fff", svgclass="qr", lineclass=None).replace(
            "<svg ", '<svg xmlns="http://www.w3.org/2000/svg" aria-hidden="true" ', 1
        )
    )

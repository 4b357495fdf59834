"""The supplier's logo as a PNG that travels inside the mail: clients show no SVG, and nothing may load from a host."""

import json
import logging
from dataclasses import dataclass
from functools import lru_cache

from app.platform.resources import TEMPLATES

log = logging.getLogger(__name__)

# Pixels to a point, so that it is sharp on a phone.
_DENSITY = 3


@dataclass(frozen=True)
class Logo:
    """`width` and `height` are what it is shown at. Outlook scales by them alone."""

    png: bytes
    width: int
    height: int


@lru_cache(maxsize=8)
def rasterised(picture: bytes | None) -> Logo | None:
    """A picture that cannot be drawn gives none, since no mail may fail for its logo."""
    if not picture:
        return None
    import typst
    from font_source_sans_pro import font_directory

    try:
        png = typst.compile(
            TEMPLATES / "messages" / "_logo.typ",
            font_paths=typst.Fonts(
                include_system_fonts=False, include_embedded_fonts=False, font_paths=[font_directory]
            ),
            sys_inputs={"logo": json.dumps(list(picture))},
            format="png",
            ppi=72 * _DENSITY,
        )
    except typst.TypstError as error:
        log.warning("mails go without the logo, which cannot be drawn: %s", error)
        return None
    assert isinstance(png, bytes)
    width, height = (round(int.from_bytes(png[at : at + 4]) / _DENSITY) for at in (16, 20))
    return Logo(png, width, height)

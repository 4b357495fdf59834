"""The supplier's colour, moved just as far as readable contrast needs (WCAG 2.2, 1.4.3)."""

import colorsys

from app.rules.colours import BLACK, CONTRAST, WHITE, Rgb, contrast, mixed, readable

__all__ = ["BLACK", "CONTRAST", "DARK_SURFACE", "NIGHT", "WHITE", "Rgb", "contrast", "mixed", "readable", "stylesheet"]

DARK_SURFACE = (0x1B, 0x22, 0x26)
NIGHT = (0x08, 0x10, 0x16)


def _lit(colour: str) -> str:
    """The same hue, lighter. Mixing in white alone would turn it grey."""
    hue, lightness, saturation = colorsys.rgb_to_hls(*(part / 255 for part in bytes.fromhex(colour[1:])))
    parts = colorsys.hls_to_rgb(hue, max(lightness, 0.6), min(saturation, 0.5))
    return "#" + bytes(round(part * 255) for part in parts).hex()


def stylesheet(colour: str) -> str:
    deep, light = readable(colour, on=WHITE, towards=BLACK), readable(_lit(colour), on=DARK_SURFACE, towards=WHITE)
    shades = {
        "deep": deep,
        "light": light,
        "night": mixed(deep, 48, into=NIGHT),
        "tint-by-day": mixed(deep, 8, into=WHITE),
        "soft-by-day": mixed(deep, 22, into=WHITE),
        "tint-by-night": mixed(light, 9, into=DARK_SURFACE),
        "soft-by-night": mixed(light, 28, into=DARK_SURFACE),
    }
    return ":root{" + ";".join(f"--brand-{name}:{value}" for name, value in shades.items()) + "}\n"

"""The supplier's colour, moved just as far as readable contrast needs (WCAG 2.2, 1.4.3)."""

Rgb = tuple[int, ...]

BLACK, WHITE = (0, 0, 0), (255, 255, 255)
DARK_SURFACE = (0x1B, 0x22, 0x26)
# Above the required 4.5, because the colour also stands on tinted backgrounds.
CONTRAST = 6


def _luminance(colour: Rgb) -> float:
    red, green, blue = (
        part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in (each / 255 for each in colour)
    )
    return float(0.2126 * red + 0.7152 * green + 0.0722 * blue)


def contrast(first: Rgb, second: Rgb) -> float:
    darker, lighter = sorted((_luminance(first), _luminance(second)))
    return (lighter + 0.05) / (darker + 0.05)


def readable(colour: str, *, on: Rgb, towards: Rgb) -> str:
    start = tuple(bytes.fromhex(colour[1:]))
    mixes = (
        tuple(round(part + (goal - part) * percent / 100) for part, goal in zip(start, towards, strict=True))
        for percent in range(101)
    )
    return "#" + bytes(next(mix for mix in mixes if contrast(mix, on) >= CONTRAST)).hex()


def stylesheet(colour: str) -> str:
    deep, light = readable(colour, on=WHITE, towards=BLACK), readable(colour, on=DARK_SURFACE, towards=WHITE)
    return f":root{{--brand-deep:{deep};--brand-light:{light}}}\n"

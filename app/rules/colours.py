"""A colour, moved just as far as readable contrast needs (WCAG 2.2, 1.4.3)."""

Rgb = tuple[int, ...]

BLACK, WHITE = (0, 0, 0), (255, 255, 255)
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


def mixed(colour: str, percent: int, *, into: Rgb) -> str:
    """Worked out here, because Safari before 16.2 has no `color-mix`."""
    parts = zip(bytes.fromhex(colour[1:]), into, strict=True)
    return "#" + bytes(round(rest + (part - rest) * percent / 100) for part, rest in parts).hex()

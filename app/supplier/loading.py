"""Reading a supplier file, and the files it names."""

import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from app.rules.decoding import decode
from app.supplier import wording
from app.supplier.findings import Finding, SupplierFileError, mistake
from app.supplier.grid_areas import expanded
from app.supplier.mistakes import mistakes
from app.supplier.schema import Supplier

__all__ = [
    "EXAMPLES",
    "LOGO_BYTES",
    "LOGO_SIDE",
    "PDF_BYTES",
    "TEXT_BYTES",
    "SupplierFileError",
    "example_names",
    "example_path",
    "load",
    "locate",
    "parse_toml",
]

EXAMPLES = Path(__file__).parent / "examples"
TEXT_BYTES = 1_000_000
PDF_BYTES = 5_000_000
# Every page loads it.
LOGO_BYTES = 20_000
# Every letter decodes it.
LOGO_SIDE = 4000

_STARTS = {".pdf": b"%PDF-", ".png": b"\x89PNG"}


class _Unusable(Exception):
    def __init__(self, *found: Finding) -> None:
        self.found = list(found)


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def example_path(name: str) -> Path:
    return EXAMPLES / f"{name}.toml"


def locate(source: str | Path) -> Path:
    return example_path(source) if isinstance(source, str) and source in example_names() else Path(source)


def load(source: str | Path) -> Supplier:
    """`source` is an example's name or a path."""
    path = locate(source)
    try:
        if not path.is_file():
            mend = f"Run `stromportal init`, or name an example: {', '.join(example_names())}."
            raise _Unusable(mistake("file", "There is none.", mend))
        supplier = _validated(parse_toml(_text("file", _read("file", path, TEXT_BYTES)), source))
        supplier = _by_area(supplier)
        if found := mistakes(supplier):
            raise _Unusable(*found)
        return _with_files(supplier, path.parent)
    except _Unusable as error:
        raise SupplierFileError(source, error.found) from None


def parse_toml(text: str, source: object) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise SupplierFileError(source, [wording.syntax_mistake(error, text)]) from None
    except (RecursionError, ValueError, ArithmeticError):
        found = mistake("file", "A number is too long, or a value is nested too deeply.", "Correct that value.")
        raise SupplierFileError(source, [found]) from None


def _validated(data: dict[str, Any]) -> Supplier:
    shared = data["terms"] if isinstance(data.get("terms"), dict) else {}
    tariffs = data["tariffs"] if isinstance(data.get("tariffs"), dict) else {}
    own_keys = {}
    for tariff_id, tariff in tariffs.items():
        if isinstance(tariff, dict) and isinstance(own := tariff.get("terms", {}), dict):
            own_keys[tariff_id] = set(own)
            tariff["terms"] = {key: value for key, value in (shared | own).items() if value != "none"}
    if shared:
        data["terms"] = {key: value for key, value in shared.items() if value != "none"}
    try:
        return Supplier.model_validate(data)
    except ValidationError as error:
        found = []
        for each in error.errors():
            at = each["loc"]
            inherited = at[0] == "tariffs" and at[2:3] == ("terms",) and len(at) > 3 and at[3] not in own_keys[at[1]]
            # A list whose only entry is wrong is also reported as empty.
            if not inherited and not (each["type"] == "too_short" and each["input"]):
                found.append(wording.schema_mistake(each))
        raise _Unusable(*found) from None


def _by_area(supplier: Supplier) -> Supplier:
    if named := [key for key, tariff in supplier.tariffs.items() if tariff.area]:
        mend = "Name the area in each price sheet."
        raise _Unusable(*(mistake(f"tariffs.{key}.area", "A tariff may span areas.", mend) for key in named))
    tariffs, numbers = expanded(supplier.tariffs)
    return supplier.model_copy(update={"tariffs": tariffs, "sheet_numbers": numbers})


def _with_files(supplier: Supplier, folder: Path) -> Supplier:
    files, documents = {}, dict(supplier.documents)
    if logo := supplier.branding.logo:
        files[logo] = _named_file("branding.logo", folder / logo, {".svg": LOGO_BYTES, ".png": LOGO_BYTES})
    for name, paper in supplier.documents.items():
        if paper.file:
            key = f"documents.{name}.file"
            files[paper.file] = _named_file(key, folder / paper.file, {".md": TEXT_BYTES, ".pdf": PDF_BYTES})
            if paper.file.lower().endswith(".md"):
                documents[name] = paper.model_copy(update={"text": _text(key, files[paper.file])})
    return supplier.model_copy(update={"files": files, "documents": documents})


def _named_file(key: str, path: Path, limits: dict[str, int]) -> bytes:
    suffix = path.suffix.lower()
    if suffix not in limits:
        raise _Unusable(mistake(key, f"{path.name} is of another kind.", f"Name a {' or '.join(limits)} file."))
    content = _read(key, path, limits[suffix])
    if not content.startswith(_STARTS.get(suffix, b"")) or (suffix == ".svg" and not _is_svg(content)):
        raise _Unusable(mistake(key, f"{path.name} is not what its name says.", f"Export it as {suffix} again."))
    if suffix == ".png" and max(int.from_bytes(content[16:20]), int.from_bytes(content[20:24])) > LOGO_SIDE:
        raise _Unusable(mistake(key, f"{path.name} is too large.", f"The limit is {LOGO_SIDE:,} pixels a side."))
    return content


def _is_svg(content: bytes) -> bool:
    from xml.etree import ElementTree

    try:
        return ElementTree.fromstring(content).tag == "{http://www.w3.org/2000/svg}svg"
    except ElementTree.ParseError:
        return False


def _read(key: str, path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        mend = "Paths count from the supplier file's folder."
        raise _Unusable(mistake(key, f"{path} cannot be read ({error.strerror}).", mend)) from None
    if len(content) > limit:
        raise _Unusable(mistake(key, f"{path.name} is too large.", f"The limit is {limit // 1000:,} KB."))
    return content


def _text(key: str, content: bytes) -> str:
    try:
        return decode(content)
    except UnicodeError:
        raise _Unusable(mistake(key, "This is not text.", "Save it as UTF-8.")) from None

"""Each limit on a file, met by a small one that is built to pass it."""

import io
import zipfile

import pytest
from PIL import Image

from app.exchange import contract_rows
from app.formats import mscons, photos
from app.formats.statements.reading import read_files
from app.formats.tables import Column, Table
from app.platform.errors import Refused
from app.platform.rendering.foreign_pdfs import require_printable
from app.rules import typed
from app.rules.typed import Unreadable
from tests.support import crafted, files
from tests.support.crafted import archive, camt, noise, picture, xlsx
from tests.support.files import HEADER

DENSE = "um ein Vielfaches größer"
ENTRY = "<Ntry><Amt>1</Amt><CdtDbtInd>CRDT</CdtDbtInd><BookgDt><Dt>{}</Dt></BookgDt></Ntry>"
MT940 = ":20:A\n:25:1/2\n:60F:C260101EUR0,00\n"
BOOKING = ":61:260101C1,N\n"


def table(content):
    return sum(1 for _row in Table(io.BytesIO(content), contract_rows.COLUMNS))


def edifact(content):
    return mscons.read(content.decode())


def photo(content):
    return photos.as_kept(io.BytesIO(content))


def letter(content):
    return require_printable("Anlage.pdf", content, field="files")


def understated(content):
    """The directory says that the member has 1,000 bytes."""
    at = content.rindex(b"PK\x01\x02") + 24
    return content[:at] + (1000).to_bytes(4, "little") + content[at + 4 :]


def animation(kind):
    return picture(kind, save_all=True, append_images=[Image.new("L", (8, 8), 99)])


def entities():
    levels = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
    return f'<!DOCTYPE d [<!ENTITY e0 "x">{levels}]>'.encode() + camt("&e9;")


CRAFTED = {
    "xlsx: unpacked size": (table, lambda: xlsx(" " * 8_000_000), DENSE),
    "xlsx: elements, padded": (table, lambda: xlsx("<row/>" * 2_000_000, padding=300_000), DENSE),
    "xlsx: equal rows": (table, lambda: xlsx('<row><c r="U1"><v>1</v></c></row>' * 30_000, padding=9000), DENSE),
    "xlsx: far row": (table, lambda: xlsx('<row r="2000000000"/>'), "mehr als 1048576 Zeilen"),
    "xlsx: columns": (table, lambda: xlsx('<row><c r="XFD2"><v>1</v></c></row>'), "Zeile 2 hat mehr als 500 Spalten"),
    "xlsx: nesting": (table, lambda: xlsx("<a>" * 50_000 + "</a>" * 50_000), "tiefer als 32"),
    "xlsx: long text": (table, lambda: xlsx(texts=f"<si><t>{'x' * 3_000_000}</t></si>"), "zu großes Element"),
    "xlsx: runs of one text": (table, lambda: xlsx(texts=f"<si>{'<r><t/></r>' * 50_000}</si>"), "zu großes Element"),
    "xlsx: many texts": (table, lambda: xlsx(texts="<si/>" * 2_000_000, padding=300_000), DENSE),
    "xlsx: long tag": (table, lambda: xlsx(f'<row a="{"x" * 3_000_000}"/>'), "zu großes Element"),
    "xlsx: styles": (table, lambda: xlsx(styles=f"<cellXfs>{'<xf/>' * 70_000}</cellXfs>"), "zu viele Formate"),
    "xlsx: formats": (table, lambda: xlsx(styles=f"<numFmts>{'<numFmt/>' * 2000}</numFmts>"), "zu viele Formate"),
    "xlsx: long number": (table, lambda: xlsx(f'<row><c t="s"><v>{"9" * 5000}</v></c></row>'), "beschädigt"),
    "csv: columns": (table, lambda: f"{HEADER}\n{'x;' * 501}".encode(), "Zeile 2 hat mehr als 500 Spalten"),
    "csv: long row": (table, lambda: f"{HEADER}\n{';' * 300_000}".encode(), "mehr als 100000 Zeichen"),
    "csv: long row over lines": (table, lambda: HEADER.encode() + b"\n" + b'"\n";' * 70_000, "mehr als 100000 Zeichen"),
    "csv: rows": (table, lambda: HEADER.encode() + b"\n" * 1_048_578, "mehr als 1048576 Zeilen"),
    "zip: unpacked size": (read_files, lambda: archive({"a": camt(" " * 8_000_000)}), DENSE),
    "zip: understated size": (read_files, lambda: understated(archive({"a": bytes(8_000_000)})), "beschädigt"),
    "zip: elements": (read_files, lambda: archive({"a": camt("<a/>" * 2_000_000), ".b": noise(300_000)}), DENSE),
    "zip: lines": (read_files, lambda: archive({"a": MT940 + BOOKING * 500_000, ".b": noise(300_000)}), DENSE),
    "zip: nested": (read_files, lambda: archive({"a.zip": archive({"b": camt("")})}), "a.zip: Eine ZIP-Datei in einer"),
    "zip: files": (read_files, lambda: archive({str(n): "" for n in range(2001)}), "über 2000 Dateien"),
    "zip: folders": (read_files, lambda: archive({f"{n}/": "" for n in range(5001)}), "mehr als 5000 Dateien"),
    "zip: bzip2": (read_files, lambda: archive({"a": camt("")}, zipfile.ZIP_BZIP2), "Deflate"),
    "camt: entities": (read_files, entities, "DOCTYPE"),
    "camt: nesting": (read_files, lambda: camt("<a>" * 100_000), "tiefer als 32"),
    "camt: long name": (read_files, lambda: camt(f"<{'a' * 40_000}/>"), "zu großes Element"),
    "camt: wide entry": (read_files, lambda: camt(f"<Ntry>{'<a/>' * 80_000}</Ntry>"), "zu großes Element"),
    "camt: far day": (read_files, lambda: camt(ENTRY.format("9999-12-31")), "Buchungstag"),
    "mt940: field": (read_files, lambda: f"{MT940}{BOOKING}:86:{'x' * 300_000}".encode(), "mehr als 10000 Zeichen"),
    "mt940: entries": (read_files, lambda: (MT940 + BOOKING * 250_001).encode(), "mehr als 250000 Umsätze"),
    "bank csv: columns": (read_files, lambda: b"Buchungstag;Betrag\n" + b"1;" * 501, "mehr als 500 Spalten"),
    "bank csv: rows": (read_files, lambda: b"Buchungstag;Betrag" + b"\n" * 300_000, "mehr als 250000 Umsätze"),
    "mscons: segment": (edifact, lambda: files.mscons(("13017", ["QTY" + "+" * 300_000])), "mehr als 5000 Zeichen"),
    "mscons: stubs": (edifact, lambda: files.mscons(("13017", ["LIN"] * 100_000)), "beschädigt"),
    "mscons: digits": (edifact, lambda: files.mscons(("13017", files.meter_value("1", "1." + "0" * 4000))), "Zahl"),
    "mscons: far day": (edifact, lambda: files.mscons(("13017", files.meter_value("1", 1, "999912300000"))), "Tag"),
    "png: pixels": (photo, lambda: crafted.png_claiming(7000, 7000), "höchstens 12 Megapixel"),
    "png: more pixels": (photo, lambda: crafted.png_claiming(60_000, 60_000), "mehr als 50 Megapixel"),
    "png: side": (photo, lambda: crafted.png_claiming(12_000_000, 1), "breiter oder höher"),
    "png: frames": (photo, lambda: animation("PNG"), "Animation"),
    "webp: frames": (photo, lambda: animation("WEBP"), "Animation"),
    "jpeg: progressive": (photo, lambda: crafted.jpeg_claiming(7000, 7000, progressive=True), "höchstens 12 Megapixel"),
    "jpeg: scans": (photo, lambda: crafted.jpeg_with_scans(5000), "zu vielen Teilen"),
    "heic: size": (photo, lambda: b"\0\0\0\x18ftypheic" + bytes(10_000_000), "höchstens 10 MB"),
    "pdf: pages": (letter, lambda: crafted.pdf_with_pages(9), "bis zu 200 Seiten"),
    "pdf: damaged": (letter, lambda: b"%PDF-1.4 receipt", "Anlage.pdf lässt sich nicht drucken"),
}


@pytest.mark.parametrize("name", CRAFTED)
def test_a_crafted_file_is_refused_with_its_reason(name):
    read, build, reason = CRAFTED[name]
    with pytest.raises((Unreadable, Refused), match=reason):
        read(build())


def test_what_stays_within_the_limits_is_read():
    assert photo(crafted.jpeg_claiming(8192, 2048)).media_type == "image/jpeg"
    assert photo(crafted.jpeg_with_scans(0)).media_type == "image/jpeg"
    assert letter(crafted.pdf_with_pages(2)) is None
    # A spreadsheet keeps the look of empty cells, however far out they are.
    assert table(xlsx('<row r="1048576"><c r="XFD1048576" s="1"/></row>')) == 0


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
def test_metadata_is_never_loaded(monkeypatch, kind):
    content = picture(kind, exif=crafted.exif_with_tags(5000))
    monkeypatch.setattr(Image.Exif, "load", lambda *_arguments: pytest.fail("loaded"))
    assert len(photo(content).content) < 1000


def test_a_workbook_gives_each_kind_of_cell_as_text():
    cells = {
        '<c t="s"><v>0</v></c>': "Käthe",
        '<c t="s"><v>1</v></c>': "x" * 300 + "…",
        '<c t="str"><f>A1</f><v>Ort</v></c>': "Ort",
        '<c t="b"><v>1</v></c>': "True",
        '<c t="d"><v>2026-11-30T00:00:00</v></c>': "2026-11-30",
        '<c s="1"><v>44894</v></c>': "2026-11-30",
        '<c s="2"><v>1067</v></c>': "01067",
        "<c><v>41.5</v></c>": "41.500000",
        "<c><v>1E999</v></c>": "1E999",
    }
    content = xlsx(
        "".join(f"<row>{cell}</row>" for cell in cells),
        header="A;B",
        book='<workbookPr date1904="1"/>',
        texts=f"<si><r><t>Kä</t></r><r><t>the</t></r><rPh><t>ke</t></rPh></si><si><t>{'x' * 30_000}</t></si>",
        styles='<numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts><cellStyleXfs><xf/></cellStyleXfs>'
        '<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs>',
    )
    rows = Table(io.BytesIO(content), {"a": Column(("A",)), "b": Column(("B",))})
    assert [each["a"] for _number, each in rows] == list(cells.values())


@pytest.mark.parametrize("read", [typed.kwh, typed.cents, typed.price, typed.day])
def test_a_typed_number_of_any_length_is_refused(read):
    for text in ("9" * 5000, "1" + ".000" * 2000, "٣", "1e999999999"):
        with pytest.raises(Unreadable):
            read(text)

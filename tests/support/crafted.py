"""Small files that are built to take much time or memory."""

import io
import random
import struct
import zipfile
import zlib

from PIL import Image

from tests.support.files import HEADER

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006"


def noise(size):
    """Does not pack, and so hides how well the rest does."""
    return random.Random(0).randbytes(size)


def archive(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(output := io.BytesIO(), "w", method) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return output.getvalue()


def row(cells):
    return "<row>" + "".join(f'<c t="inlineStr"><is><t>{cell}</t></is></c>' for cell in cells) + "</row>"


def xlsx(rows="", *, header=HEADER, texts="", styles="", book="", padding=0):
    kinds = {"worksheets/sheet1": "worksheet", "sharedStrings": "sharedStrings", "styles": "styles"}
    types = "".join(
        f'<Override PartName="/xl/{part}.xml" '
        f'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"/>'
        for part, kind in {**kinds, "workbook": "sheet.main"}.items()
    )
    links = "".join(
        f'<Relationship Id="{kind}" Type="{LINKS}/{kind}" Target="{part}.xml"/>' for part, kind in kinds.items()
    )
    return archive(
        {
            "[Content_Types].xml": f'<Types xmlns="{PACKAGE}/content-types">{types}</Types>',
            "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{PACKAGE}/relationships">{links}</Relationships>',
            "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}">{book}'
            '<sheets><sheet name="A" sheetId="1" r:id="worksheet"/></sheets></workbook>',
            "xl/worksheets/sheet1.xml": f'<worksheet xmlns="{MAIN}"><dimension ref="A1:XFD1048576"/>'
            f"<sheetData>{row(header.split(';'))}{rows}</sheetData></worksheet>",
            "xl/sharedStrings.xml": f'<sst xmlns="{MAIN}">{texts}</sst>',
            "xl/styles.xml": f'<styleSheet xmlns="{MAIN}">{styles}</styleSheet>',
            "padding": noise(padding),
        }
    )


def camt(inside):
    return f"<Document><BkToCstmrStmt><Stmt>{inside}</Stmt></BkToCstmrStmt></Document>".encode()


def picture(kind, size=(8, 8), mode="L", **options):
    Image.new(mode, size).save(output := io.BytesIO(), kind, **options)
    return output.getvalue()


def png_claiming(width, height):
    content = picture("PNG", mode="RGBA")
    head = b"IHDR" + struct.pack(">II", width, height) + content[24:29]
    return content[:12] + head + struct.pack(">I", zlib.crc32(head)) + content[33:]


def jpeg_claiming(width, height, **options):
    content = picture("JPEG", mode="RGB", **options)
    at = content.index(b"\xff\xc2" if options.get("progressive") else b"\xff\xc0") + 5
    return content[:at] + struct.pack(">HH", height, width) + content[at + 4 :]


def jpeg_with_scans(count, size=(8, 8)):
    content = picture("JPEG", size, progressive=True)
    last = content.rindex(b"\xff\xda")
    return content[:-2] + content[last:-2] * count + content[-2:]


def exif_with_tags(count):
    """Each tag's value is the whole block."""
    tags = b"".join(struct.pack("<HHII", 1000 + number, 7, 12 * count, 8) for number in range(count))
    return b"Exif\0\0II*\0" + struct.pack("<IH", 8, count) + tags + bytes(4)


def pdf(*objects):
    """The objects are numbered from 2, and the first is the tree of pages."""
    content, places = b"%PDF-1.7\n", []
    for number, each in enumerate((b"<</Type/Catalog/Pages 2 0 R>>", *objects), 1):
        places.append(len(content))
        content += b"%d 0 obj\n%s\nendobj\n" % (number, each)
    table = b"".join(b"%010d 00000 n \n" % place for place in places)
    size = len(places) + 1
    end = b"xref\n0 %d\n0000000000 65535 f \n%strailer\n<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n"
    return content + end % (size, table, size, len(content))


def pdf_with_pages(levels):
    """Ten to the power of `levels` pages, which are all the same one."""
    tree = (b"<</Type/Pages/Count 1/Kids[%s]>>" % (b"%d 0 R " % (level + 3) * 10) for level in range(levels))
    return pdf(*tree, b"<</Type/Page/MediaBox[0 0 595 842]>>")

"""What makes a PDF with an attached invoice a ZUGFeRD invoice, and what unmakes it."""

import io
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pypdf import PdfWriter

_NAMESPACE = "urn:factur-x:pdfa:CrossIndustryDocument:invoice:1p0#"
_PROPERTIES = (
    ("DocumentFileName", "factur-x.xml", "Name of the embedded invoice"),
    ("DocumentType", "INVOICE", "Type of the hybrid document"),
    ("Version", "1.0", "Version of the standard"),
    ("ConformanceLevel", "EN 16931", "Profile of the embedded invoice"),
)
_VALUES = (
    f'<rdf:Description rdf:about="" xmlns:fx="{_NAMESPACE}">'
    + "".join(f"<fx:{name}>{value}</fx:{name}>" for name, value, _meaning in _PROPERTIES)
    + "</rdf:Description>"
)
# PDF/A allows only metadata whose schema the file itself describes.
_SCHEMA = (
    '<rdf:li rdf:parseType="Resource"><pdfaSchema:schema>Factur-X PDFA Extension Schema</pdfaSchema:schema>'
    f"<pdfaSchema:namespaceURI>{_NAMESPACE}</pdfaSchema:namespaceURI><pdfaSchema:prefix>fx</pdfaSchema:prefix>"
    "<pdfaSchema:property><rdf:Seq>"
    + "".join(
        f'<rdf:li rdf:parseType="Resource"><pdfaProperty:name>{name}</pdfaProperty:name>'
        "<pdfaProperty:valueType>Text</pdfaProperty:valueType><pdfaProperty:category>external</pdfaProperty:category>"
        f"<pdfaProperty:description>{meaning}</pdfaProperty:description></rdf:li>"
        for name, _value, meaning in _PROPERTIES
    )
    + "</rdf:Seq></pdfaSchema:property></rdf:li>"
)
_SCHEMAS = "<pdfaExtension:schemas><rdf:Bag>"


def declared(content: bytes) -> bytes:
    """Adds the XMP block that Typst does not write. The file is written anew: pypdf's updates are no PDF/A."""
    from pypdf import PdfReader, PdfWriter
    from pypdf.generic import StreamObject

    reader = PdfReader(io.BytesIO(content))
    writer, output = PdfWriter(clone_from=reader), io.BytesIO()
    writer.pdf_header = reader.pdf_header
    metadata = writer.root_object["/Metadata"].get_object()
    assert isinstance(metadata, StreamObject)
    xmp = metadata.get_data().decode()
    assert _SCHEMAS in xmp
    metadata.set_data(xmp.replace(_SCHEMAS, _SCHEMAS + _SCHEMA).replace("</rdf:RDF>", f"{_VALUES}</rdf:RDF>").encode())
    writer.write(output)
    return output.getvalue()


def remove_from(writer: "PdfWriter") -> None:
    """A program reads the XML and never sees what is stamped on the page, so the attachments go altogether."""
    from pypdf.generic import DictionaryObject

    root = writer.root_object
    names = root.get("/Names", DictionaryObject()).get_object()
    if "/EmbeddedFiles" not in names:
        return
    for attachment in list(writer.attachment_list):
        attachment.content = b""
    del names["/EmbeddedFiles"]
    root.pop("/AF", None)
    root.pop("/Metadata", None)
    writer.compress_identical_objects()

"""Files from the supplier and from staff, which letters are made of."""

import pytest

from app.supplier.loading import SupplierFileError, load, locate
from tests.support import crafted
from tests.support.files import take_over


@pytest.mark.parametrize("value", ["9" * 5000, "[" * 5000, "1e" + "9" * 30], ids=["digits", "nesting", "exponent"])
def test_a_supplier_file_out_of_all_proportion_is_refused(tmp_path, value):
    (tmp_path / "supplier.toml").write_text(f"a = {value}")
    with pytest.raises(SupplierFileError, match="too long"):
        load(tmp_path / "supplier.toml")


def test_a_logo_of_too_many_pixels_is_refused(tmp_path):
    (tmp_path / "supplier.toml").write_text(locate("musterstadt").read_text().replace("musterstadt.svg", "logo.png"))
    (tmp_path / "logo.png").write_bytes(crafted.png_claiming(12_000, 12_000))
    with pytest.raises(SupplierFileError, match="4,000 pixels"):
        load(tmp_path / "supplier.toml")


def test_a_pdf_that_cannot_be_printed_joins_no_letter(site):
    take_over(site)
    page = site.staff().get("/verwaltung/vertraege/700102/anliegen")
    thread = page.submit("Anliegen senden", kind="question", text="Frage")
    answer = {"text": "Anbei", "outcome": "resolved"}
    assert "nicht drucken" in thread.submit("Senden", files={"files": ("a.pdf", b"%PDF-1.4")}, **answer).errors
    assert not thread.submit("Senden", files={"files": ("a.pdf", crafted.pdf_with_pages(1))}, **answer).errors

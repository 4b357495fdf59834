import io
import zipfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.formats import pain
from app.formats.statements.model import Rejection
from app.formats.statements.reading import STATEMENT_BYTES, read_files
from app.formats.statements.reasons import reason_of
from app.rules import identifiers
from app.rules.typed import Unreadable
from tests.support import bank

BANK_FILES = Path(__file__).parents[1] / "files" / "bank"
ACCOUNT = "DE89370400440532013000"
LINES = [
    bank.Line("75.00", date(2026, 12, 30), "Abschlag für Vertragskonto 20000014"),
    bank.Line("-1234.56", date(2026, 12, 31), "Miete"),
    bank.Line("0.05", date(2027, 1, 4), "Rest"),
]


def zipped(**files):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return output.getvalue()


FILES = {
    **{version: bank.camt(ACCOUNT, LINES, version=version) for version in ("052.001.02", "053.001.08", "054.001.04")},
    "mt940": bank.mt940(ACCOUNT, LINES),
    "csv": bank.bank_csv(ACCOUNT, LINES),
    "csv as UTF-16 with a title": ("Umsätze\n\n" + bank.bank_csv(ACCOUNT, LINES).decode("cp1252")).encode("utf-16"),
    "zip": zipped(a=bank.camt(ACCOUNT, LINES[:1]), b=bank.mt940(ACCOUNT, LINES[1:])),
}
EXPECTED = [(line.day, line.amount * 100, line.text) for line in LINES]


def entries(statements):
    return [(entry.day, entry.cents, entry.payments[0].text) for each in statements for entry in each.entries]


@pytest.mark.parametrize("name", FILES)
def test_every_format_says_the_same(name):
    statements = read_files(FILES[name])
    assert entries(statements) == EXPECTED
    assert not any(each.warnings for each in statements)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "leer"),
        (FILES["053.001.08"].replace(b"EUR", b"CHF"), "CHF"),
        (FILES["053.001.08"].replace(b"75.00", b"75.001", 1), "kein Betrag"),
        (FILES["053.001.08"].replace(b"<Document", b'<!DOCTYPE d [<!ENTITY e "x">]><Document'), "DOCTYPE"),
        (b"<html></html>", "kein Kontoauszug"),
        (FILES["csv"].replace(b"0,05", b"viel"), "Zeile 4"),
        (zipped(good=FILES["mt940"], bad=b"Hallo"), "bad: "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_says_why(content, cause):
    with pytest.raises(Unreadable, match=cause):
        read_files(content)


def test_the_limit_holds_for_what_is_unpacked():
    with pytest.raises(Unreadable, match="50 MB"):
        read_files(zipped(large=b" " * (STATEMENT_BYTES + 1)))


@settings(max_examples=300)
@given(st.sampled_from([name for name in FILES if "csv" not in name]), st.floats(0, 1, exclude_max=True))
def test_a_file_that_was_cut_off_is_never_half_read(name, share):
    try:
        statements = read_files(FILES[name][: int(len(FILES[name]) * share)])
    except Unreadable as error:
        assert len(str(error)) > 20
    else:
        assert entries(statements) == EXPECTED or not entries(statements)


@settings(max_examples=1000)
@given(st.sampled_from(list(FILES)), st.integers(0, 10_000), st.integers(0, 30), st.binary(max_size=6))
def test_damage_is_refused_or_warned_of_or_leaves_the_sum(name, position, lost, inserted):
    content, start = FILES[name], position % len(FILES[name])
    try:
        statements = read_files(content[:start] + inserted + content[start + lost :])
    except Unreadable as error:
        assert len(str(error)) > 20
    else:
        # A CSV export has no balances to check against.
        whole = sum(cents for _day, cents, _text in entries(statements)) == -115951
        assert whole or "csv" in name or any(each.warnings for each in statements)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"cents": 0}, "null"),
        ({"party": pain.Party("★", ACCOUNT[:-1])}, "IBAN"),
        ({"mandate_reference": "Mä 1"}, "Man"),
    ],
)
def test_a_debit_that_a_bank_would_refuse_is_named(changes, fault):
    good = {"cents": 1, "party": pain.Party("Erika", ACCOUNT), "text": "", "mandate_reference": "M-1"}
    assert pain.fault(pain.Transaction("B", date(2027, 1, 4), "E", **good)) is None
    assert fault in pain.fault(pain.Transaction("B", date(2027, 1, 4), "E", **good | changes))


@pytest.mark.parametrize(
    ("text", "number", "code"),
    [
        ("RUECKLASTSCHRIFT Sonstige Gruende", "", "MS03"),
        ("Konto auf gelöst", "", "AC04"),
        ("Kein gültiges Mandat", "", "MD01"),
        ("Rückgabe mangels Deckung", "", "AM04"),
        ("Grund: FF01", "", "FF01"),
        ("", "918", "SL01"),
        ("RUECKLASTSCHRIFT Vertragskonto 70010011 Abschlag", "999", "NARR"),
    ],
)
def test_a_reason_comes_as_a_code_in_words_or_as_a_number(text, number, code):
    assert reason_of(text, number=number) == code


@pytest.mark.parametrize(
    ("name", "control"),
    [("return-reason-in-words.csv", "control-MD06.xml"), ("mt940-return-code.sta", "control-TM01.xml")],
)
def test_a_return_reads_the_same_in_every_format(name, control):
    one, other = (read_files((BANK_FILES / each).read_bytes())[0].entries[0].payments[0] for each in (name, control))
    assert replace(one, text="") == replace(other, text="")


@pytest.mark.parametrize("version", ["001.03", "001.10"])
def test_a_status_report_rejects_a_file_a_batch_or_an_item(version):
    def read(old=b"", new=b"", **what):
        return read_files(bank.status_report("D1", version=version, **what).replace(old, new))[0].rejections

    assert read() == []
    assert read(whole="FF01") == [Rejection("D1", reason="FF01")]
    assert read(whole="DT01", batch="B") == [Rejection("D1", "B", reason="DT01")]
    assert read(rejected=[("E", "AC04")], batch="B") == [Rejection("D1", "B", "E", "AC04")]
    assert [each.unclear for each in read(b"ACCP", b"PART")] == [True]
    assert [each.unclear for each in read(rejected=[("", "AC04")])] == [True]
    with pytest.raises(Unreadable, match="nennt nicht die Datei"):
        read(b">D1<", b"><", whole="FF01")


@pytest.mark.parametrize(
    ("total", "charge", "shares"),
    [
        ("-150.00", "3.00", [-8300, -6700]),
        ("-144.00", "3.00", [-8000, -6400]),
        ("-150.00", "", [-8000, -6400, -600]),
        ("-100.00", "", [-10000]),
    ],
)
def test_returns_in_one_sum_are_told_apart_with_their_charges(total, charge, shares):
    back = [bank.Line(euros, LINES[0].day, reason="MS03") for euros in ("80.00", "64.00")]
    (entry,) = read_files(bank.collective(ACCOUNT, total, LINES[0].day, back, charge=charge))[0].entries
    assert [each.cents for each in entry.payments] == shares
    assert entry.payments[0].return_reason


@pytest.mark.parametrize(
    "iban",
    ["AL47212110090000000235698741", "MD24AG000225100013104168", "ME25505000012345678951", "MK07250120000058984",
     "RS35260005601001611379"],
)  # fmt: skip
def test_the_newest_sepa_countries_are_taken_with_bic_and_address(iban):
    party = pain.Party("Ana", identifiers.bank_account(iban).iban)
    assert set(pain.lacking(party)) == {"bic", "country"}
    assert not pain.lacking(replace(party, bic="AAAAALTR", address=("Weg", "1", "12345", "Ort", "")))

"""Statements as banks really write them. The files are invented, after published descriptions of each export."""

import csv
import io
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.collection.statements import figures
from app.formats.statements.reading import read_files
from app.rules.typed import Unreadable
from tests.support import bank

FILES = Path(__file__).parents[1] / "files" / "bank"
OWN = "DE02100500000054540402"
HEAD = "Auftragskonto;Buchungstag;Verwendungszweck;Betrag"
ROW = f"{OWN};20.01.2027;Strom"
MT940 = f":20:A\n:25:{OWN}\n:60F:C270119EUR0,00\n{{}}\n:62F:C270120EUR64,00\n-\n"
CREDIT = ":61:2701200120C64,00NTRFNONREF//A1"


def read(content):
    return read_files(content if isinstance(content, bytes) else content.encode())[0]


def payments(content):
    return [(entry.day, each) for entry in read(content).entries for each in entry.payments]


@pytest.mark.parametrize("path", sorted((FILES / "exports").iterdir()), ids=lambda path: path.stem)
def test_each_banks_export_gives_the_same_two_payments(path):
    (came, credit), (went, debit) = sorted(payments(path.read_bytes()), key=lambda each: each[0])
    assert (came, credit.cents, went, debit.cents) == (date(2027, 1, 20), 106400, date(2027, 1, 21), -12050)
    for payment, name, text in ((credit, "Jördis Süß", "Strom für 70020022"), (debit, "Jutta Kornblum", "70030033")):
        assert text in payment.text
        assert name in (payment.text if path.stem in ("commerzbank-old", "hypovereinsbank") else payment.name)
        assert not (payment.return_reason or payment.end_to_end_id)
        assert payment.iban != OWN
    summary = figures([read(path.read_bytes())], OWN)
    assert summary.pending == (path.stem in ("comdirect", "dkb", "postbank-old", "sparkasse-camt"))
    assert ["kein Konto" in each for each in summary.warnings] == [True] * (
        path.stem in ("comdirect", "deutsche-bank-old")
    )


@pytest.mark.parametrize(
    ("name", "cents", "said"),
    [
        ("bank-stray-byte.csv", [6400, 6400], "name='Jördis Süß'"),
        ("camt-balance-noise.xml", [6400], "warnings=[]"),
        ("commerzbank-text.csv", [6400], "Osman Reinfeld Abschlag Vertragskonto 70020022"),
        ("debit-credit-column.csv", [6400, -12000], "warnings=[]"),
        ("mt940-61-layout.sta", [6400], "bank_reference='A1'"),
        ("mt940-february-30.sta", [-450], "date(2027, 2, 28)"),
        ("mt940-wrapped-colon.sta", [-8300], "return_reason='MD06'"),
        ("other-bank-comdirect.csv", [6400], "name='Osman Reinfeld'"),
        ("other-bank-dkb.csv", [106400], "pending=1"),
        ("postbank-footer.csv", [6400], "'Saldo oder Summe': [5, 8]"),
    ],
)
def test_a_file_in_an_awkward_shape_is_read(name, cents, said):
    statement = read((FILES / name).read_bytes())
    assert [each.cents for each in statement.entries] == cents
    assert said in repr(statement)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{HEAD};S/H\n{ROW};-64,00;H", "Soll oder Haben"),
        (f"{HEAD};S/H\n{ROW};64,00;", "Soll oder Haben"),
        (f"{HEAD};Soll;Haben\n{ROW};;1,00;2,00", "Soll oder Haben"),
        (f"{HEAD};Soll;Haben\n{ROW};3,00;;2,00", "widersprechen"),
        (f"{HEAD};Soll;Haben\n{ROW};;1,00;\n{ROW};;;2,00;", "zu viele"),
        (f"{HEAD};Saldo\n{ROW};1,00;1,00\n{ROW};6", "abgeschnitten"),
        (f"{HEAD};Umsatzart\n{ROW};64,00;Überweisung\n{ROW};120,00;Belastung", "Zeile 3: .*Soll oder Haben"),
        (f"{HEAD};Kz\n{ROW};120,00;S\n{ROW};1,00;RS", "Zeile 2: .*Soll oder Haben"),
        (f"{HEAD};Whg\n{ROW};3,00;USD", "USD"),
        (f"{HEAD};Umsatz\n{ROW};3,00;2,00", "zweimal"),
        (f"{HEAD} (USD)\n{ROW};3,00", "USD"),
        (f"{HEAD};Status\n{ROW};3,00;Abgelehnt", "Abgelehnt"),
        (f"{HEAD}\n{ROW};1,250", "mehrdeutig"),
        (f"{HEAD}\n{ROW};1.064\n{ROW};2.50", "kein Betrag"),
        (f"{HEAD}\n{ROW};12;64,00", "keine Überschrift"),
        (f"{HEAD}\n{OWN};;Strom;64,00", "Zeile 2"),
        (f"{HEAD}\n{ROW};1,00\n{OWN}|20.01.2027|Strom|64,00", "Zeile 3: Das sieht wie ein Umsatz aus"),
        (f'{HEAD}\n{OWN};20.01.2027;"Strom;1,00\n{ROW}";64,00', "Anführungszeichen"),
        (f"{HEAD};Mandatsreferenz\n{ROW};1,00;4,00123E+11", "gerundet"),
        (MT940.format(":61:2701200120C1,00NTRF\n:86:Strom\n:61:27012C63,00NTRF"), "beschädigt"),
        (f'{HEAD};"Notiz\n{ROW}";1,00\n{ROW};64,00', "Kopfzeile geht in einen Umsatz"),
        (MT940.format(CREDIT) + f":20:B\n:25:{OWN}\n", "unvollständig"),
        (bank.camt(OWN, [bank.Line("1", date(2027, 1, 20))]).replace(b"BOOK", b"BOK"), "BOK"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_could_mean_two_things_is_refused(content, cause):
    with pytest.raises(Unreadable, match=cause):
        read(content)


def test_what_is_no_payment_is_named():
    export = read(f"Umsätze\n{HEAD};Beleg\n{ROW};64,00;7\nSumme;;;64,00\nOhne Gewähr")
    assert figures([export], OWN).not_taken == (
        "Zeile 1: Titelzeile",
        "Zeile 4: Saldo oder Summe",
        "Zeile 5: Text ohne Umsatz („Ohne Gewähr“)",
        "Spalte Beleg",
    )
    interim = f":20:B\n:25:{OWN}\n:28C:0\n:34F:EURC0,\n:13D:2701201200+0100\n{CREDIT}\n:86:Strom\n:90C:1EUR64,00\n-"
    swift = read(MT940.format(CREDIT).replace("\n-", "\n:86:Neue Preise\n-") + interim)
    assert [each.cents for each in swift.entries] == [6400]
    assert figures([swift], OWN).not_taken == ("Vorgemerkte Umsätze: 1", "Zeile 6: Text ohne Umsatz („Neue Preise“)")


def test_a_text_under_an_unknown_heading_is_kept_and_balances_are_checked():
    export = read("Anfangssaldo;0,00\nBuchungstag;Mitteilung;Betrag\n20.01.2027;Strom 1;64,00\nEndsaldo;;128,00")
    assert export.entries[0].payments[0].text == "Strom 1"
    assert ["Mitteilung" in export.warnings[0], "Endsaldo" in export.warnings[1]] == [True, True]


def test_a_columns_values_tell_what_an_unknown_heading_does_not():
    for money_in, money_out in (("Einnahme", "Ausgabe"), ("Zugang", "Abgang")):
        rows = f"{ROW};64,00;{money_in};gebucht\n{ROW};120,00;{money_out};gebucht\n{ROW};5,00;{money_in};vorgemerkt"
        export = read(f"{HEAD};Art;Stand\n{rows}")
        assert ([each.cents for each in export.entries], export.pending) == ([6400, -12000], 1)


def test_a_dated_balance_is_no_payment():
    export = read(
        "Buchungssaldo am 19.01.2027;1.000,00\nKontostand in EUR:;1.064,00;20.01.2027\n"
        "Buchungstag;Wertstellungstag;Empfänger/Auftraggeber;Verwendungszweck;Betrag\n"
        "20.01.2027;20.01.2027;Reinfeld;Strom;64,00\n20.01.2027;20.01.2027;;Saldo;1,00\n"
        "20.01.2027;;;Kontostand;1.064,00\n20.01.2027;;;Saldo;1.064,00\n"
    )
    assert [(each.cents, each.payments[0].name) for each in export.entries] == [(6400, "Reinfeld"), (100, "")]
    assert export.left_out == {"Saldo oder Summe": [1, 2, 6, 7]}


def test_a_last_amount_without_its_cents_and_line_end_needs_confirming():
    whole = f"{HEAD}\n{ROW};1,00\n{ROW};64,00"
    assert "abgeschnitten" in read(whole[:-4]).warnings[0]
    assert read(whole).warnings == read(whole[:-3] + "\n").warnings == []


def test_a_return_is_known_by_its_text_and_labels():
    text = "Rücklastschrift Konto aufgelöst End-to-End-Ref.: D1-7 Mandatsref: M-1 Gläubiger-ID: DE98ZZZ09999999999"
    ((_day, back),) = payments(f"Buchungstag;Umsatzart;Buchungstext;Betrag\n20.01.2027;Lastschrift;{text};-83,00")
    assert (back.return_reason, back.end_to_end_id, back.mandate_reference) == ("AC04", "D1-7", "M-1")


WORDS = ["Strom", "für", "70020022", "Süß", "wann?", "a;b", "1,50", '"Hof"', "Saldo", "-", "<&>", ":15:42", ":20:15",
         ":25:", ":61:x", ":62F:", "08:30"]  # fmt: skip
RECORDS = st.lists(
    st.tuples(
        st.dates(date(2026, 12, 13), date(2027, 3, 1)),
        st.integers(-(10**8), 10**8).filter(bool) | st.integers(1, 5000).map(lambda euros: euros * 100),
        st.lists(st.sampled_from(WORDS), min_size=1, max_size=6).map(lambda words: " ".join(["Nr", *words])),
    ),
    min_size=1,
    max_size=4,
).map(lambda records: [(date(2026, 12, 13), 1, "Erster"), *records])


def as_csv(records, pick):
    mark, day_form = pick([",", "."]), pick(["%d.%m.%Y", "%d.%m.%y", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
    form, direction = pick(["{:.2f}", "{:,.2f}", "{:,.2f} €"]), pick(["sign", "behind", "mark", "unnamed", "columns"])
    heads = {"mark": ["Umsatz", "Soll/Haben"], "unnamed": ["Betrag", " "], "columns": ["Soll", "Haben"]}
    header = [pick(["Buchungstag", "Buchungsdatum"]), pick(["Verwendungszweck", "Buchungstext", "Buchungsdetails"])]
    rows = [*pick([[], [["Umsätze"], [], ["Kontostand", "1,00"]]])]
    rows.append(list(map(pick([str, str.upper, str.lower]), header + heads.get(direction, ["Betrag (EUR)"]))))
    for day, cents, text in records:
        figure = form.format(abs(cents) / 100).translate(str.maketrans(".,", ",." if mark == "," else ".,"))
        minus = "-" * (cents < 0)
        amount = {
            "sign": [minus + figure],
            "behind": [figure + minus],
            "columns": [figure, ""] if minus else ["", figure],
        }.get(direction, [figure, "S" if minus else "H"])
        rows += [[day.strftime(day_form), text, *amount], *pick([[], [[]], [["", "", ""]]])]
    output = io.StringIO()
    options = {"delimiter": pick(";,\t|"), "lineterminator": pick(["\n", "\r\n"]), "quoting": pick([0, csv.QUOTE_ALL])}
    csv.writer(output, **options).writerows(rows + pick([[], [["Endsaldo", "", "9,99"]]]))
    return output.getvalue()


def as_mt940(records, pick):
    def amount(cents):
        return f"{abs(cents) // 100},{abs(cents) % 100:02d}"

    lines = [":20:A", f":25:{OWN}", ":60F:C261212EUR0,"]
    for day, cents, text in records:
        side = "CD"[cents < 0] + pick(["", "R"])
        head = [f"{day:%y%m%d}", pick([f"{day:%m%d}", "", "    "]), side, pick(["", "\n", "  "]), amount(cents)]
        wrapped = "".join(pick([" ", " \n"]) + word for word in text.split()).strip()
        lines += [
            f":61:{''.join(head)}{pick(['', ' '])}NTRFNONREF",
            pick([":86:166?20SVWZ+{}?32Süß", ":86:{}"]).format(wrapped),
        ]
    total = sum(cents for _day, cents, _text in records)
    lines += [f":62F:{'CD'[total < 0]}270301EUR{amount(total)}", pick(["-", ""])]
    return "\n".join(lines).replace("\n", pick(["\n", "\r\n"]))


def as_camt(records, pick):
    lines = [bank.Line(pick(["{:.2f}", "{:.5f}"]).format(cents / 100), day, text) for day, cents, text in records]
    text = bank.camt(OWN, lines, version=pick(["052.001.02", "053.001.08", "054.001.04"])).decode()
    if pick([False, True]):
        text = text.replace("</Dt></BookgDt>", "T10:00:00+01:00</DtTm></BookgDt>").replace(
            "<BookgDt><Dt>", "<BookgDt><DtTm>"
        )
    if pick([False, True]):
        text = text.replace("<", "<c:").replace("<c:/", "</c:").replace("<c:?", "<?").replace("xmlns", "xmlns:c")
    return text.replace("><", pick(["><", ">\r\n  <"]))


def read_back(content):
    return [(day, each.cents, each.text) for day, each in payments(content)]


@pytest.mark.parametrize("write", [as_csv, as_mt940, as_camt])
@settings(max_examples=60)
@given(RECORDS, st.randoms(use_true_random=True))
def test_known_payments_come_back_in_any_spelling(write, records, random):
    content = write(records, random.choice).encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    assert read_back(content) == records
    assert not read(content).warnings


@pytest.mark.parametrize("write", [as_csv, as_mt940, as_camt])
@settings(max_examples=100)
@given(RECORDS, st.randoms(use_true_random=True))
def test_a_damaged_file_is_read_rightly_or_says_so(write, records, random):
    """A changed digit in a CSV export is another valid file, so the damage is to the structure."""
    text = write(records, random.choice)
    at = random.choice([index for index, char in enumerate(text) if char in ';\t|"\n<>:'])
    damaged = text[:at] + random.choice(["", '"', "\n", ";", text[at] * 2, "\x07"]) + text[at + 1 :]
    try:
        statement = read(damaged)
    except Unreadable as error:
        assert len(str(error)) > 20
    else:
        booked = [(each.day, each.cents) for each in statement.entries]
        assert booked == [record[:2] for record in records] or statement.warnings


@pytest.mark.parametrize(("heading", "yes", "no"), [("Vormerkung", "Ja", "Nein"), ("Vorgemerkt", "x", "")])
def test_a_column_may_flag_the_pending_rows(heading, yes, no):
    statement = read(f"{HEAD};{heading}\n{ROW};1,00;{yes}\n{ROW};64,00;{no}\n")
    assert (statement.pending, [entry.payments[0].cents for entry in statement.entries]) == (1, [6400])
    with pytest.raises(Unreadable, match="vielleicht"):
        read(f"{HEAD};{heading}\n{ROW};1,00;vielleicht\n")

"""Known records, written in many spellings and then damaged. Seeded, so that a failure can be repeated."""

import csv
import io
import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

from openpyxl import Workbook

from app.exchange import contract_rows, reading_import
from app.exchange.report import Report
from app.rules.typed import Unreadable

NAMES = ("Krüger", "Groß", "Özdemir", "Bär", "Schön", 'Müller "Mühle"', "Weiß; Söhne", "Süß, Jörg", "Summe")
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850")
DAYS = ("%d.%m.%Y", "%d.%m.%y", "%Y-%m-%d", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%Y", "%d.%m.%Y 00:00:00")
COLUMNS = {"contracts": contract_rows.COLUMNS, "readings": reading_import.COLUMNS}


def records(rng, kind):
    """The first shows the order of day and month, and the decimal mark."""
    rows = []
    for index in range(rng.randint(3, 6)):
        day = date(2026, 1, 25) + timedelta(days=index and rng.randrange(300))
        kwh = Decimal(rng.randrange(10**3, 10**6) if index else 18342125).scaleb(-3)
        row = {"meter": f"0{rng.randrange(10**6, 10**7)}"}
        if kind == "readings":
            row |= {"date": day, "kwh": kwh}
        else:
            row |= {"account": f"00{index + 7001}", "last_name": rng.choice(NAMES), "street": "Mühlenstraße"}
            row |= {"postcode": "01067", "city": "Köln", "tariff": "natur", "concluded": day, "supply_from": day}
            row |= {"reading": kwh, "read_date": day, "yearly_kwh": rng.randrange(500, 9000)}
            row |= {"instalment": Decimal(rng.randrange(100, 200_000)).scaleb(-2)}
        rows.append(row)
    return rows


def saved(rng, kind, rows, *, as_workbook):
    names = rng.sample(list(rows[0]), len(rows[0]))
    case, language = rng.choice((str, str.lower, str.upper)), rng.randrange(2)
    header = [case(COLUMNS[kind][name].headings[language]) for name in names]
    title = rng.choice(([], [["Bestand für 2026"], []]))
    closing = rng.choice(([], [["Summe", *[None] * (len(names) - 1)]], [[], ["Seite 1 von 1"]]))
    table = [[row[name] for name in names] for row in rows]
    if as_workbook:
        book, cut = Workbook(), rng.randint(1, len(rows))
        for part in (table[:cut], table[cut:]):
            sheet = book.create_sheet()
            for row in [*title, header, *part]:
                sheet.append(row)
        book.save(content := io.BytesIO())
        return content.getvalue()
    days, grouping = rng.choice(DAYS), rng.choice(("", ","))
    marks = rng.choice(({}, str.maketrans(",.", ".,")))

    def spelled(value):
        if isinstance(value, date):
            return value.strftime(days)
        return value if isinstance(value, str) else format(value, grouping).translate(marks)

    writer = csv.writer(
        text := io.StringIO(),
        delimiter=rng.choice(";,\t|"),
        lineterminator=rng.choice(("\n", "\r\n", "\r")),
        quoting=rng.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL)),
    )
    writer.writerows([*title, header])
    for row in table:
        writer.writerows([list(map(spelled, row)), *rng.choice(([], [[]], [[""] * len(names)], [header]))])
    writer.writerows(closing if closing and closing[0] else [[*row, *[""] * (len(names) - 1)] for row in closing])
    return text.getvalue().encode(rng.choice(ENCODINGS))


def read(kind, content):
    report, file = Report(), io.BytesIO(content)
    if kind == "readings":
        figures = reading_import.read(file, report)
        return [{"meter": each.meter, "date": each.day, "kwh": each.kwh} for _row, each in figures], report
    with report.table(file, COLUMNS[kind]) as table:
        rows = list(contract_rows.read(table, report, supplier=None, today=date(2027, 1, 1)))
    return [{name: value for name, value in row.values.items() if value is not None} for row in rows], report


def expected(kind, rows):
    if kind == "readings":
        return rows
    return [row | {"reading": int(row["reading"]), "instalment": int(row["instalment"] * 100)} for row in rows]


def test_known_records_are_read_back_however_they_were_saved():
    for seed in range(160):
        rng, kind = random.Random(seed), ("contracts", "readings")[seed % 2]
        rows = records(rng, kind)
        found, report = read(kind, saved(rng, kind, rows, as_workbook=seed % 15 == 0))
        assert (found, report.errors) == (expected(kind, rows), []), seed


def damaged_text(rng, rows):
    """Only what a reader can notice: a changed digit is simply another value."""
    lines = [f"{row['meter']};{row['date']:%d.%m.%Y};{row['kwh']};Bär" for row in rows]
    for at in rng.sample(range(len(lines)), rng.randint(1, 2)):
        line, cut = lines[at], rng.randrange(1, len(lines[at]) - 4)
        lines[at] = rng.choice(
            (
                line.replace(";Bär", ';"Bär'),
                f'{line}"',
                f'"{line}',
                line.replace(";", "", 1),
                line[:cut],
                *(line[:cut] + extra + line[cut:] for extra in (";", "\n", "\0", "\udc9d")),
            )
        )
    return "\n".join(["Zählernummer;Ablesedatum;Zählerstand;Bemerkung", *lines]).encode(errors="surrogateescape")


def test_a_damaged_file_gives_the_right_records_or_says_what_is_wrong():
    outcomes, rng = Counter(), random.Random(0)
    rows = records(rng, "readings")
    workbook = saved(rng, "readings", rows, as_workbook=True)
    for seed in range(600):
        rng = random.Random(seed)
        at = rng.randrange(len(workbook))
        flipped = workbook[:at] + bytes([workbook[at] ^ 1 << rng.randrange(8)]) + workbook[at + 1 :]
        content = damaged_text(rng, rows) if seed % 3 else rng.choice((flipped, flipped, flipped, workbook[:at]))
        try:
            found, report = read("readings", content)
        except Unreadable:
            outcomes["refused"] += 1
            continue
        outcomes["errors" if report.errors else "read"] += 1
        # Some exports leave out empty cells at the end, so a row that was cut short can only be named.
        named = {each.row - 2 for each in report.warnings if each.row > 1 and not content.startswith(b"PK")}
        assert report.errors or found == rows or all(row in found for at, row in enumerate(rows) if at not in named), (
            seed
        )
    assert len(outcomes) == 3, outcomes

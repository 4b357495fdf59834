from datetime import UTC, date, datetime

from app.formats.calendar_entry import all_day


def test_text_is_escaped_and_folded_between_characters():
    entry = all_day(
        uid="one@example.org",
        day=date(2027, 12, 31),
        stamp=datetime(2027, 12, 1, 9, 30, tzinfo=UTC),
        title="Müller, Söhne; A\\B\r\nEND:VEVENT\x07",
        text="ä€" * 60,
        url="https://example.org/a,b",
    )
    assert max(len(line.encode()) for line in entry.split("\r\n")) <= 75
    lines = entry.replace("\r\n ", "").split("\r\n")
    assert lines.count("END:VEVENT") == 1
    assert lines[-2:] == ["END:VCALENDAR", ""]
    assert {
        r"SUMMARY:Müller\, Söhne\; A\\B\nEND:VEVENT",
        "DESCRIPTION:" + "ä€" * 60,
        "DTSTAMP:20271201T093000Z",
        "DTEND;VALUE=DATE:20280101",
        "URL:https://example.org/a,b",
    } <= set(lines)

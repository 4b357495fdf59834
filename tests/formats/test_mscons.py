import json
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.formats import mscons
from app.rules.decoding import decode
from app.rules.typed import Unreadable
from tests.support.files import dry_run, meter_value
from tests.support.operator import interchange, message

FILES = Path(__file__).parents[1] / "files" / "mscons"
RECORDS = st.lists(
    st.tuples(
        st.sampled_from(["1ABC0070010011", "0815", "1 EMH-47"]),
        st.sampled_from(mscons.BILLED_REGISTERS),
        st.integers(0, 10**8).map(lambda wh: Decimal(wh) / 1000),
        st.dates(date(2026, 1, 1), date(2026, 12, 31)),
        st.booleans(),
    ),
    min_size=1,
    max_size=3,
)


@pytest.mark.parametrize(
    ("name", "values", "not_taken"),
    [
        ("mscons-smart-meter.edi", [("1ABC0070010011", "18342"), ("cfg-0001", "771")], []),
        ("mscons-corrected.edi", [("1ABC0070010011", "18342"), ("1ABC0070030033", "4077")], ["1"]),
    ],
)
def test_smart_meters_and_cancellations_are_read(tmp_path, name, values, not_taken):
    result = json.loads(dry_run(tmp_path, "readings", (FILES / name).read_bytes()).stdout)
    assert [(each["meter"], each["kwh"]) for each in result["readings"]] == values
    assert [each.rpartition(" ")[2] for each in result["not_taken"]] == not_taken


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("220:7", "220:x"),
        ("220:7", "220:7:MWH"),
        ("220:7'", "220:7'LIN+2'"),
        ("QTY+220:7", "QT+220:7"),
        ("UNT+13+1'", ""),
    ],
)
def test_an_odd_message_is_named_and_the_others_are_read(old, new):
    text = interchange(message("A", meter_value("1", 7)), message("B", meter_value("2", 8)))
    assert old in text
    for found in (
        mscons.read(text.replace(old, new)),
        mscons.read(text.replace(old, new) + "UNA:+.? '" + interchange()),
    ):
        assert [(each.meter, each.kwh) for each in found.figures] == [("2", 8)]
        assert [place for place, _problem in found.problems] == [1]


def written(records, pick):
    messages = []
    for number, (meter, register, kwh, day, estimated) in enumerate(records):
        obis, amount = f"{pick(['1-0', '1-1', '1-65'])}?:{register}", f"{kwh:f}".replace(".", pick(".,"))
        body = meter_value(meter, amount + pick(["", ":KWH"]), obis=obis, quality=67 if estimated else 220)
        moments = [f"7:{day:%Y%m%d}2200?+00:303", f"9:{day:%Y%m%d}:102", f"7:{day:%Y%m%d}215959?+00:304",
                   f"7:{day + timedelta(1):%Y%m%d}0000?+02:303"]  # fmt: skip
        messages.append(message(f"B{number}", [*body[:-1], f"DTM+{pick(moments)}"]))
    return interchange(*messages)


def read_back(found):
    return [(each.meter, each.register, each.kwh, each.day, each.estimated) for each in found.figures]


@settings(max_examples=60)
@given(RECORDS, st.randoms(use_true_random=True))
def test_known_values_come_back_in_any_spelling(records, random):
    pick, text = random.choice, written(records, random.choice)
    other_separators = "UNA|*.# ~" + text.replace("?+", "\1").replace("?:", "\2").translate(
        str.maketrans(":+'\1\2", "|*~+:")
    )
    text = pick([text, "UNA:+.? '" + text, other_separators])
    wrapped = "\r\n".join(text[start : start + 80] for start in range(0, len(text), 80))
    saved = pick([text, wrapped, text.replace("'", "'\r\n  ")]).encode(pick(["latin-1", "utf-8-sig", "utf-16"]))
    found = mscons.read(decode(saved))
    assert (read_back(found), found.problems) == (records, [])


@settings(max_examples=150)
@given(RECORDS, st.randoms(use_true_random=True))
def test_damage_changes_no_value_and_loses_none_in_silence(records, random):
    """A changed digit is another valid file, so the damage is to the structure."""
    text = written(records, random.choice)
    at = random.choice([index for index, char in enumerate(text) if char in "'+:?"])
    gap = random.choice([1, 1, 1, text.find("'", at + 1) - at if text[at] == "'" else 1, len(text)])
    try:
        found = mscons.read(text[:at] + random.choice(["", "'", "?", "+", ":"]) * (gap == 1) + text[at + max(gap, 1) :])
    except Unreadable as error:
        assert len(str(error)) > 20
    else:
        assert all(each in records or not each[0] for each in read_back(found))
        assert len(found.figures) + found.not_taken.total() >= len(records) or found.problems


def test_an_interchange_that_is_marked_as_a_test_is_refused():
    with pytest.raises(Unreadable, match="als Test gekennzeichnet"):
        mscons.read(interchange(["BGM+7+1+9"]).replace("++VL'", "++VL++++1'"))

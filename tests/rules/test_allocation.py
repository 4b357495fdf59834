from datetime import date, timedelta
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from app.rules.allocation import allocate


def entry(number, cents, days=0, settles=None, reverses=None):
    return SimpleNamespace(
        id=number,
        cents=cents,
        due_date=date(2027, 1, 1) + timedelta(days=days),
        settles_id=settles,
        reverses_id=reverses,
    )


def test_money_goes_to_the_claim_it_names_and_else_to_the_oldest():
    claims = [entry(1, 100, days=30), entry(2, 100)]
    assert allocate([*claims, entry(3, -120)]).open == {1: 80}
    assert allocate([*claims, entry(3, -120, settles=1)]).open == {2: 80}
    assert allocate([*claims, entry(3, -120), entry(4, 120, reverses=3)]).open == {1: 100, 2: 100}


@given(
    st.lists(
        st.tuples(st.integers(-500, 500), st.integers(0, 90), st.none() | st.integers(0, 20), st.booleans()),
        max_size=20,
    )
)
def test_the_ledger_balances(rows):
    entries = [entry(number, cents, days, settles) for number, (cents, days, settles, _) in enumerate(rows)]
    entries += [entry(100 + number, -row[0], reverses=number) for number, row in enumerate(rows) if row[3]]
    result = allocate(entries)
    assert sum(result.open.values()) - result.credit == sum(each.cents for each in entries)
    assert not (result.open and result.credit)
    assert all(0 < cents <= entries[number].cents for number, cents in result.open.items())

"""Statements on the driver's own cursor do what the ORM would do."""

import re
from datetime import date

import pytest
from sqlalchemy import delete, event, func, inspect
from sqlalchemy.exc import IntegrityError, OperationalError, PendingRollbackError
from sqlalchemy.orm.exc import StaleDataError
from sqlmodel import Session, col, select, update

from app.contracts.models import Contract
from app.metering.models import Meter, Reading
from app.platform.errors import Refused
from app.platform.models import DailyRun
from app.platform.storage.database import lock
from app.platform.storage.prepared import prepared
from app.platform.storage.remembering import each_query_once
from app.tables import metadata
from tests.support.ordering import supplied


@prepared
def meters(contract_id):
    return select(Meter).where(Meter.contract_id == contract_id).order_by(Meter.id)


@prepared
def with_readings(contract_id):
    query = select(Meter.number, Reading).outerjoin(Reading, col(Reading.meter_id) == Meter.id)
    return query.where(Meter.contract_id == contract_id).order_by(col(Meter.id).desc())


@prepared
def rename(meter_id, number):
    return update(Meter).where(Meter.id == meter_id).values(number=number)


def facts(row):
    return {name: (type(value := getattr(row, name)), value) for name in type(row).model_fields}


def test_prepared_queries_and_new_rows_are_as_the_orms(site):
    contract_id = supplied(site).contract.id
    tables = [each.class_ for each in inspect(Contract).registry.mappers if each.local_table.name in metadata.tables]
    compared = 0
    with site.portal.reading() as ctx, Session(site.portal.engine.execution_options(reading=True)) as orm:
        for table in tables:
            ours = prepared(lambda: select(table).order_by(*inspect(table).primary_key))(ctx.db).all()  # noqa: B023
            theirs = orm.exec(select(table).order_by(*inspect(table).primary_key)).all()
            assert list(map(facts, ours)) == list(map(facts, theirs))
            compared += bool(ours)
    assert compared > 10

    with site.portal.transaction() as ctx:
        db = ctx.db
        old = meters(db, contract_id).one()
        assert old is db.get(Meter, old.id)
        # What is pending or changed is seen, and stored.
        db.add(new := Meter(contract_id=contract_id, number="2", number_key="2", removed_date=date(2027, 1, 1)))
        assert meters(db, contract_id).all() == [old, new]
        new.number = "3"
        assert with_readings(db, contract_id).first()._asdict() == {"number": "3", "Reading": None}

        # An object follows the database once it has expired, and no sooner.
        assert (rename(db, new.id, "4").rowcount, rename(db, 0, "4").rowcount) == (1, 0)
        assert meters(db, contract_id)[1].number == "3"
        db.expire_all()
        meters(db, contract_id)
        assert (vars(new)["number"], db.is_modified(new)) == ("4", False)

        with pytest.raises(Refused), db.begin_nested():
            undone = ctx.add(Meter(contract_id=contract_id, number="5", number_key="5"))
            raise Refused("no")
        assert (inspect(undone).transient, len(meters(db, contract_id))) == (True, 2)
        with pytest.raises(IntegrityError) as error, db.begin_nested():
            ctx.add(Meter(contract_id=0, number="secret", number_key="6"))
        assert "secret" not in str(error.value)
        # A None gives way to the column's default.
        assert ctx.add(Meter(contract_id=contract_id, number="7", number_key="7", smart=None)).smart is False
        expected = facts(new)

    with site.portal.reading() as ctx:
        with each_query_once(ctx.db):
            first = meters(ctx.db, contract_id)
            assert meters(ctx.db, contract_id) is first
            assert meters(ctx.db, 0) == []
        assert meters(ctx.db, contract_id) is not first
        assert facts(first[1]) == expected


def test_changed_rows_are_stored_as_by_the_orm(site):
    contract_id = supplied(site).contract.id
    with site.portal.transaction() as ctx:
        db, contract, meter = ctx.db, ctx.db.get(Contract, contract_id), meters(ctx.db, contract_id).one()
        statements = []
        event.listen(db.connection(), "before_cursor_execute", lambda *given: statements.append(given[2]))
        meter.number, meter.removed_date, meter.smart = "secret", date(2027, 1, 1), meter.smart
        contract.yearly_kwh, contract.state = (1234,), contract.state
        db.flush()
        assert [re.findall(r"(\w+)=", each) for each in statements] == [["yearly_kwh"], ["number", "removed_date"]]
        assert not db.dirty

        with pytest.raises(Refused), db.begin_nested():
            contract.instalment_cents, before = 1, contract.instalment_cents
            db.flush()
            raise Refused("no")
        assert contract.instalment_cents == before
        # What has expired is stored without being read first, and an expression is the ORM's.
        db.expire(meter)
        meter.digits = 7
        db.flush()
        contract.instalment_cents = Contract.instalment_cents + 1
        db.flush()
        gone = ctx.add(Meter(contract_id=contract_id, number="2", number_key="2"))
        db.connection().execute(delete(Meter).where(Meter.id == gone.id))
        with pytest.raises(StaleDataError), db.begin_nested():
            gone.number = "3"
            db.flush()
    with Session(site.portal.engine.execution_options(reading=True)) as orm:
        contract, meter = orm.get(Contract, contract_id), orm.exec(select(Meter)).one()
        assert (contract.yearly_kwh, contract.instalment_cents) == ((1234,), before + 1)
        assert (meter.number, meter.removed_date, meter.digits) == ("secret", date(2027, 1, 1), 7)


def test_nothing_is_stored_after_a_flush_that_failed(site):
    """The database may have rolled back by itself, as SQLite does on a full disk. What follows must not count."""
    with pytest.raises(PendingRollbackError), site.portal.transaction() as ctx:
        ctx.add(DailyRun(run_date=ctx.today, leased_until=ctx.now))
        orphan = Meter(contract_id=0, number="1", number_key="1")
        with pytest.raises(IntegrityError):
            ctx.add(orphan)
        if orphan in ctx.db:
            ctx.db.expunge(orphan)
    assert site.rows(select(DailyRun)) == []


def test_a_value_is_converted_where_only_one_of_its_uses_names_a_column(site):
    @prepared
    def leased_until(at):
        return select(DailyRun.run_date).where(DailyRun.leased_until == at, func.coalesce(at, None).is_not(None))

    with site.portal.transaction() as ctx:
        ctx.add(DailyRun(run_date=ctx.today, leased_until=ctx.now))
        assert leased_until(ctx.db, ctx.now) == [ctx.today]


@pytest.mark.parametrize("databases", ["postgresql"], indirect=True)
def test_a_lock_that_went_with_its_savepoint_is_taken_again(site):
    contract_id = supplied(site).contract.id
    with site.portal.transaction() as ctx:
        contract = ctx.db.get(Contract, contract_id)
        with pytest.raises(Refused), ctx.db.begin_nested():
            lock(ctx.db, contract)
            raise Refused("no")
        lock(ctx.db, contract)
        with pytest.raises(OperationalError, match="could not obtain lock"), site.portal.transaction() as rival:
            rival.db.exec(select(Contract.id).with_for_update(nowait=True))

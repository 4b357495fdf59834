"""The bank's statement is booked by a long job."""

from tests.stories import clerk, people
from tests.stories.rules import NUMBER, event
from tests.support.ledgers import book_both_ways


def _book_in_steps(world, statement):
    book_both_ways(world.portal, [statement])
    with world.acting():
        world.last_statement = statement


@event(transfers=NUMBER)
def a_statement_is_booked_in_steps(world, tenant, transfers):
    for _each in range(transfers % 3):
        people.transfer(world, tenant, 4200, named=True)
        world.witness.told[tenant.contract_id].untidy = "transfer"
    clerk.import_statement(world, _book_in_steps)

"""The copy that spares most tests their first order is as good as the order."""

from tests.support.databases import content_of, fill, rows_of
from tests.support.ordering import conclude


def test_a_copied_order_has_every_row_and_the_numbers_go_on(open_site):
    walked, copied = open_site(), open_site()
    conclude(walked, walked.visitor())
    fill(copied.portal.engine, rows_of(walked.portal.engine))
    assert content_of(copied.portal.engine) == content_of(walked.portal.engine)
    following = conclude(copied, applicant={"email": "next@example.org"}, point={"meter_number": "4711"})
    assert following.contract.id == 2

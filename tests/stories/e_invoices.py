"""What holds for the e-invoices of a life."""

from sqlmodel import select

from app.billing.models import Bill
from app.platform.models import Document, DocumentBody
from tests.support.e_invoices import assert_agrees


def e_invoices_say_what_their_bills_say(world):
    query = select(Bill, DocumentBody).where(
        Bill.document_token == Document.token, DocumentBody.document_id == Document.id
    )
    with world.portal.reading() as ctx:
        for bill, body in ctx.db.exec(query):
            assert bill.e_invoice == ("e_invoice" in body.letter)
            if bill.e_invoice:
                assert_agrees(body.letter["e_invoice"].encode(), bill.statement, reverses=bool(bill.reverses_id))

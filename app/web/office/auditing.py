"""What the audit finds. The page checks anew, so staff see at once whether a correction has helped."""

from itertools import islice

from starlette.responses import Response

from app.auditing import last_audit
from app.auditing.examining import snapshot
from app.auditing.reporting import MOST_TASKS, THE_REST
from app.contracts.queries import contract_by_id
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/audit/{{subject_id:int}}")
MOST_SHOWN = 100


@pages.get()
def show(visit: Visit, subject_id: int) -> Response:
    contract = None if subject_id == THE_REST else contract_by_id(visit.ctx, subject_id)
    with snapshot(visit.request.app.state.portal) as stored:
        found = list(islice(stored.of_contract(contract.id) if contract else stored.across_contracts(), MOST_SHOWN))
    return visit.render(
        "office/audit.html", contract=contract, findings=found, last=last_audit.read(visit.ctx), most=MOST_TASKS
    )

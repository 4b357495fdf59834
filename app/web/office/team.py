"""Who may use the back office. For admins."""

from sqlmodel import col, select
from starlette.responses import Response

from app.access import staff
from app.access.models import Role, Staff
from app.i18n import _
from app.platform.storage.database import found
from app.platform.storage.paging import page_of
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.ADMIN, f"{OFFICE}/team")

ROLES: tuple[Role, ...] = ("clerk", "admin")


@pages.get(fresh=True)
def show(visit: Visit) -> Response:
    visit.form.preset(role="clerk")
    return visit.render(
        "office/team.html", page=page_of(visit.ctx.db, select(Staff).order_by(col(Staff.email)), visit.page_number)
    )


@pages.post(fresh=True)
def add(visit: Visit) -> Response:
    email, role = visit.form.email(), visit.form.choice("role", ROLES)
    visit.form.check()
    staff.change(visit.ctx, staff.add_staff(visit.ctx, email), role=role, active=True)
    return visit.redirect(pages.prefix, _("{email} kann sich jetzt anmelden.", email=email))


@pages.post("/{member_id:int}", page=show, fresh=True)
def change(visit: Visit, member_id: int) -> Response:
    member, action = found(visit.ctx.db.get(Staff, member_id)), visit.form["action"]
    if action == "reset":
        staff.reset_sign_in(visit.ctx, member)
    else:
        role = next((role for role in ROLES if role == action), member.role)
        staff.change(visit.ctx, member, role=role, active=action != "block")
    return visit.redirect(pages.prefix, _("Gespeichert."))

"""The supplier's staff."""

from sqlmodel import select

from app.access.models import Role, Staff
from app.i18n import N_
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.database import exists


def staff_by_email(ctx: Context, email: str) -> Staff | None:
    return ctx.db.exec(select(Staff).where(Staff.email == email, Staff.active)).first()


def add_staff(ctx: Context, email: str, role: Role | None = None) -> Staff:
    """The first is an admin and the others are clerks, unless `role` says. Adding again gives access back."""
    member = ctx.db.exec(select(Staff).where(Staff.email == email)).first()
    if member is None:
        member = Staff(email=email, role="clerk" if exists(ctx.db, select(Staff.id)) else "admin", created_at=ctx.now)
    member.role, member.active = role or member.role, True
    audit.record(ctx, NOBODY, "staff.added", N_("Zugang eingerichtet"), f"{email} ({member.role})")
    return ctx.add(member)

"""The supplier's staff."""

from sqlmodel import select

from app.access.models import Role, Staff
from app.i18n import N_
from app.platform import audit
from app.platform.context import NOBODY, Context


def staff_by_email(ctx: Context, email: str) -> Staff | None:
    return ctx.db.exec(select(Staff).where(Staff.email == email, Staff.active)).first()


def add_staff(ctx: Context, email: str, role: Role) -> Staff:
    """Adding someone again gives them `role`, and their access back."""
    member = ctx.db.exec(select(Staff).where(Staff.email == email)).first() or Staff(email=email, created_at=ctx.now)
    member.role, member.active = role, True
    audit.record(ctx, NOBODY, "staff.added", N_("Zugang eingerichtet"), f"{email} ({role})")
    return ctx.add(member)

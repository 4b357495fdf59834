"""The supplier's staff."""

from sqlmodel import col, select

from app.access import credentials, sessions
from app.access.models import Role, Staff
from app.i18n import N_, _
from app.platform import audit, tasks
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.storage.database import exists


class LastAdmin(Refused):
    def __init__(self) -> None:
        super().__init__(_("Mindestens eine Person muss die Administration behalten."))


def everyone(ctx: Context) -> list[Staff]:
    return list(ctx.db.exec(select(Staff).order_by(col(Staff.email))))


def staff_by_email(ctx: Context, email: str) -> Staff | None:
    return ctx.db.exec(select(Staff).where(Staff.email == email, Staff.active)).first()


def add_staff(ctx: Context, email: str, role: Role | None = None) -> Staff:
    """The first is an admin and the others are clerks, unless `role` says. Adding again gives access back."""
    member = ctx.db.exec(select(Staff).where(Staff.email == email)).first()
    if member is None:
        member = Staff(email=email, role="clerk" if exists(ctx.db, select(Staff.id)) else "admin", created_at=ctx.now)
    elif role == "clerk":
        _require_another_admin(ctx, member)
    member.role, member.active = role or member.role, True
    audit.record(ctx, NOBODY, "staff.added", N_("Zugang eingerichtet"), f"{email} ({member.role})")
    return ctx.add(member)


def change(ctx: Context, member: Staff, *, role: Role, active: bool) -> None:
    if role != "admin" or not active:
        _require_another_admin(ctx, member)
    member.role, member.active = role, active
    if not active:
        tasks.give_back(ctx, member.id)
        sessions.end_all(ctx, member)
    audit.record(ctx, NOBODY, "staff.changed", N_("Zugang geändert"), f"{member.email} ({role if active else '–'})")


def remove(ctx: Context, member: Staff) -> None:
    """The row stays, since other rows name it. Someone who is added again starts without passkeys or app."""
    _require_another_admin(ctx, member)
    member.active, member.role = False, "clerk"
    tasks.give_back(ctx, member.id)
    _forget_sign_in(ctx, member)
    audit.record(ctx, NOBODY, "staff.removed", N_("Zugang entfernt"), member.email)


def reset_sign_in(ctx: Context, member: Staff) -> None:
    """For a lost phone: the next mailed code sets up a new authenticator app."""
    _forget_sign_in(ctx, member)
    audit.record(ctx, NOBODY, "staff.reset", N_("Anmeldung zurückgesetzt"), member.email)


def _forget_sign_in(ctx: Context, member: Staff) -> None:
    member.totp_salt, member.may_enrol = "", True
    credentials.remove_all(ctx, member)
    sessions.end_all(ctx, member)


def _require_another_admin(ctx: Context, member: Staff) -> None:
    """The admins are locked, so that two cannot remove each other at once."""
    admins = select(Staff.id).where(Staff.role == "admin", Staff.active).order_by(col(Staff.id)).with_for_update()
    if list(ctx.db.exec(admins)) == [member.id]:
        raise LastAdmin

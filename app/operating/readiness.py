"""What going live needs, as a checklist."""

from dataclasses import dataclass

from sqlmodel import select

from app.access.models import Staff
from app.i18n import _
from app.operating import backup_record
from app.platform.context import Context
from app.platform.models import Job
from app.platform.post.undelivered import MAIL_SERVER
from app.platform.rendering import formatting
from app.platform.storage.database import exists
from app.supplier import placeholders
from app.supplier.loading import SupplierFileError, load
from app.supplier.placeholders import Placeholder


@dataclass(frozen=True)
class Need:
    """`text` says how it stands, or what to do."""

    name: str
    title: str
    met: bool
    text: str


def open_points(ctx: Context) -> int:
    return len(placeholders_left(ctx)) + sum(not need.met for need in needs(ctx))


def placeholders_left(ctx: Context) -> list[Placeholder]:
    supplier, found = ctx.cache.get("placeholders", (None, []))
    if supplier is not ctx.supplier:
        found = placeholders.in_file(ctx.supplier)
        ctx.cache["placeholders"] = (ctx.supplier, found)
    return [*found, *placeholders.in_settings(ctx.settings)]


def needs_restart(ctx: Context) -> bool:
    """The supplier file is read once, at the start."""
    try:
        return load(ctx.settings.supplier_source) != ctx.supplier
    except SupplierFileError:
        return True


def needs(ctx: Context) -> list[Need]:
    """A rehearsal sends no mail and is not backed up."""
    live = [] if ctx.settings.rehearsal else [_mail(ctx), _backup(ctx)]
    return [_admin(ctx), *live, *_datev(ctx)]


def _datev(ctx: Context) -> list[Need]:
    missing = ctx.supplier.datev_numbers_to_ask_for
    text = _(
        "Fragen Sie Ihre Steuerberatung nach Berater- und Mandantennummer. In der Lieferantendatei fehlt: {keys}. "
        "Arbeiten Sie ohne DATEV, nennen Sie dort „accounting“ unter „confirmed“.",
        keys=", ".join(missing),
    )
    return [Need("datev", _("Buchhaltung mit DATEV"), False, text)] if missing else []


def _admin(ctx: Context) -> Need:
    met = exists(ctx.db, select(Staff.id).where(Staff.role == "admin", Staff.active))
    text = _("Mindestens eine Person kann das Team verwalten.") if met else "stromportal staff add EMAIL --role admin"
    return Need("admin", _("Administration"), met, text)


def _mail(ctx: Context) -> Need:
    title = _("E-Mail-Versand")
    if MAIL_SERVER.is_open(ctx, 0):
        return Need("mail", title, False, _("Der Mailserver weist das Portal ab. Im Eingang steht, woran es liegt."))
    if exists(ctx.db, select(Job.id).where(Job.state == "done", Job.lane == "mail", Job.kind == "mail")):
        text = _("Der Mailserver nimmt E-Mails an. Prüfen Sie, ob sie ankommen und nicht im Spam landen.")
        return Need("mail", title, True, text)
    return Need("mail", title, False, _("In letzter Zeit ging keine E-Mail hinaus. Schicken Sie sich eine zur Probe."))


def _backup(ctx: Context) -> Need:
    title, tested = _("Datensicherung"), backup_record.last_tested(ctx)
    if tested and ctx.now - tested <= backup_record.OVERDUE_AFTER:
        text = _(
            "Zuletzt gesichert und zur Probe wiederhergestellt: {time}. Bewahren Sie Kopien an einem anderen Ort auf.",
            time=formatting.short_instant(tested),
        )
        return Need("backup", title, True, text)
    lack = _("Aus den letzten zwei Tagen gibt es keine geprüfte Sicherung.")
    if ctx.settings.backup_dir:
        remedy = _("Der Befehl „stromportal backup --test“ schreibt eine oder nennt den Fehler.")
    else:
        remedy = _(
            "Nennen Sie in settings.env mit STROMPORTAL_BACKUP_DIR einen Ordner. Dann sichert das Portal täglich."
        )
    return Need("backup", title, False, f"{lack} {remedy}")

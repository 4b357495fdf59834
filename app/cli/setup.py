"""Setting an installation up: `init`, `staff` and `systemd`."""

import getpass
import re
import secrets
import sys
from base64 import b64encode
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.opening import portal_or_fail, say_if_rehearsal, settings_or_fail

SETTINGS = """\
# Settings of this installation. A STROMPORTAL_* variable in the environment wins over this file.
# Put a value with quotes, or with a space before a #, in single quotes.

# Signs forms and protects codes. Keep it secret, and back it up with the database.
STROMPORTAL_SECRET={secret}

# The address that customers type. It is printed in mails and contracts.
STROMPORTAL_BASE_URL=http://localhost:8000

# The mail server. Security is starttls, tls or none. The sender defaults to the company's e-mail,
# and may have a name: Stadtwerke <service@example.org>
STROMPORTAL_SMTP_HOST=localhost
STROMPORTAL_SMTP_PORT=587
STROMPORTAL_SMTP_SECURITY=starttls
STROMPORTAL_SMTP_USER=
STROMPORTAL_SMTP_PASSWORD=
STROMPORTAL_MAIL_FROM=

# PEM files of a private CA, if the mail server's or a webhook's certificate comes from one.
STROMPORTAL_SMTP_CA_FILE=
STROMPORTAL_WEBHOOK_CA_FILE=

# The proxy whose X-Forwarded-For is believed, and the token for /readyz and /metrics.
STROMPORTAL_TRUSTED_PROXIES=127.0.0.1,::1
STROMPORTAL_OPERATOR_TOKEN={operator_token}

# Each night a backup is written here, restored on trial and compared. Copy this folder to another machine.
# The last of each of so many days and months is kept.
STROMPORTAL_BACKUP_DIR=backups
STROMPORTAL_BACKUP_KEEP_DAYS=7
STROMPORTAL_BACKUP_KEEP_MONTHS=6

# Where events are sent, if anywhere, and the key that signs them.
STROMPORTAL_WEBHOOK_URLS=
STROMPORTAL_WEBHOOK_SECRET=whsec_{webhook_key}
"""

LAST_ADMIN = "{} is the last admin. First run `stromportal staff add EMAIL --role admin` for someone else."

staff = typer.Typer(help="Manage who may use the back office.", no_args_is_help=True)


def init(data: DataOption = None, supplier: SupplierOption = None) -> None:
    """Write a starting supplier file and the secrets into the data folder. Nothing is overwritten."""
    from app.settings import SETTINGS_FILE, data_folder, load_settings
    from app.supplier.loading import SupplierFileError
    from app.supplier.starter import write_starter

    folder = data_folder(data)
    supplier_file, settings_file = folder / "supplier.toml", folder / SETTINGS_FILE
    if supplier_file.exists() and settings_file.exists():
        fail(f"{folder} is set up already. Edit its files, or choose another folder with --data.")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not supplier_file.exists():
            write_starter(folder, supplier or "musterstadt")
        if not settings_file.exists():
            settings_file.touch(mode=0o600)
            settings_file.write_text(
                SETTINGS.format(
                    secret=secrets.token_hex(32),
                    operator_token=secrets.token_hex(32),
                    webhook_key=b64encode(secrets.token_bytes(32)).decode(),
                ),
                encoding="utf-8",
            )
    except (SupplierFileError, OSError) as error:
        fail(str(error))
    typer.echo(
        f"Set up {folder}. Next:\n"
        f"  1. Describe your company and tariffs in {supplier_file}\n"
        f"  2. Name your address and mail server in {settings_file}\n"
        f"  3. stromportal check --data {folder} --mail you@example.org, until it lists no placeholder\n"
        f"  4. stromportal staff add you@example.org --data {folder}\n"
        f"  5. stromportal serve --data {folder}, or as a service: stromportal systemd --data {folder}"
    )
    # Faulty settings are for `check` to name.
    with suppress(ValueError, OSError):
        say_if_rehearsal(load_settings(folder))


@staff.command("add")
def add_staff(
    email: str,
    role: Annotated[
        Literal["clerk", "admin"] | None, typer.Option(help="Default: admin for the first, clerk for the others.")
    ] = None,
    reset: Annotated[bool, typer.Option(help="Forget their passkeys and authenticator app.")] = False,
    data: DataOption = None,
    supplier: SupplierOption = None,
) -> None:
    """Let EMAIL sign in at /verwaltung."""
    from app.access import staff as members

    address, portal = _address_or_fail(email), portal_or_fail(data, supplier)
    try:
        with portal.transaction() as ctx:
            member = members.add_staff(ctx, address, role)
            if reset:
                members.reset_sign_in(ctx, member)
    except members.LastAdmin:
        fail(LAST_ADMIN.format(address))
    typer.echo(f"{member.email} can sign in as {member.role} at {portal.settings.base_url}/verwaltung")


@staff.command("list")
def list_staff(data: DataOption = None, supplier: SupplierOption = None, as_json: JsonOption = False) -> None:
    """Everyone who can sign in at /verwaltung, or once could."""
    from app.access import staff as members
    from app.platform.clock import local_date

    with portal_or_fail(data, supplier).reading() as ctx:
        rows = [
            {"email": each.email, "role": each.role, "active": each.active, "added": local_date(each.created_at)}
            for each in members.everyone(ctx)
        ]
    if as_json:
        return print_json({"staff": rows})
    lines = (f"{row['role'] if row['active'] else 'no access':9}  added {row['added']}  {row['email']}" for row in rows)
    return typer.echo("\n".join(lines) or "Nobody yet. Run `stromportal staff add EMAIL`.")


@staff.command("remove")
def remove_staff(email: str, data: DataOption = None, supplier: SupplierOption = None) -> None:
    """End EMAIL's access and sessions, and give their tasks back to everyone. The audit trail stays."""
    from app.access import staff as members

    address = _address_or_fail(email)
    try:
        with portal_or_fail(data, supplier).transaction() as ctx:
            member = next((each for each in members.everyone(ctx) if each.email == address), None)
            if member is None:
                fail(f"{address} is not among the staff. See `stromportal staff list`.")
            members.remove(ctx, member)
    except members.LastAdmin:
        fail(LAST_ADMIN.format(address))
    typer.echo(f"{address} is signed out and has no access. What they did stays in the audit trail.")


def systemd(
    data: DataOption = None,
    user: Annotated[str | None, typer.Option(metavar="NAME", help="Who runs the portal. Default: you.")] = None,
    port: Annotated[int, typer.Option(min=1024, max=65535)] = 8000,
) -> None:
    """Print a systemd unit that serves this data folder."""
    from app.operating.systemd import unit

    settings, user = settings_or_fail(data, None), user or getpass.getuser()
    if not Path(settings.supplier_source).is_file():
        fail(f"{settings.data} is not set up. Run `stromportal init --data {settings.data}`.")
    if user == "root" or not re.fullmatch(r"[A-Za-z_][\w.-]{0,31}", user, re.ASCII):
        fail("Name the account that owns the data folder with --user. It must not be root.", 2)
    program = Path(sys.executable).with_name("stromportal")
    if not program.is_file():
        program = Path(sys.argv[0]).absolute()
    typer.echo(unit(settings, program=program, user=user, port=port), nl=False)


def _address_or_fail(email: str) -> str:
    from app.rules import typed

    try:
        return typed.email(email)
    except typed.Unreadable:
        fail(f"{email!r} is not an e-mail address.", 2)

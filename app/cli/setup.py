"""Setting an installation up: `init` and `staff`."""

import secrets
from base64 import b64encode
from typing import Annotated, Literal

import typer

from app.cli.common import DataOption, SupplierOption, fail
from app.cli.opening import portal_or_fail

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

# Where events are sent, if anywhere, and the key that signs them.
STROMPORTAL_WEBHOOK_URLS=
STROMPORTAL_WEBHOOK_SECRET=whsec_{webhook_key}
"""

staff = typer.Typer(help="Manage who may use the back office.", no_args_is_help=True)


def init(data: DataOption = None, supplier: SupplierOption = None) -> None:
    """Write a starting supplier file and the secrets into the data folder. Nothing is overwritten."""
    from app.settings import SETTINGS_FILE, data_folder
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
        f"  3. stromportal check --data {folder} --mail you@example.org\n"
        f"  4. stromportal staff add you@example.org --data {folder}\n"
        f"  5. stromportal serve --data {folder}"
    )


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
    from app.rules import typed

    try:
        address = typed.email(email)
    except typed.Unreadable:
        fail(f"{email!r} is not an e-mail address.", 2)
    portal = portal_or_fail(data, supplier)
    with portal.transaction() as ctx:
        member = members.add_staff(ctx, address, role)
        if reset:
            members.reset_sign_in(ctx, member)
    typer.echo(f"{member.email} can sign in as {member.role} at {portal.settings.base_url}/verwaltung")

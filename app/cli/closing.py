from datetime import datetime
from typing import Annotated

import typer

from app.cli.common import DataOption, SupplierOption, fail
from app.cli.opening import amid_long_jobs, database_errors, portal_or_fail


def close(
    month: Annotated[datetime, typer.Option(formats=["%Y-%m"], metavar="YYYY-MM", help="The last month to close.")],
    data: DataOption = None,
    supplier: SupplierOption = None,
) -> None:
    """Close a month and all before it, for good. Refused while the audit has a finding."""
    from app.accounting import closing
    from app.i18n import speaking
    from app.platform.errors import Refused

    portal = portal_or_fail(data, supplier)
    try:
        with database_errors(), speaking("en"), amid_long_jobs(portal):
            closed = closing.close_through(portal, month.date(), by="stromportal close")
    except closing.AuditRefuses as refusal:
        fail(f"Nothing was closed. The audit has findings: {refusal.count}. `stromportal audit` names them.")
    except Refused as refusal:
        fail(refusal.message)
    typer.echo(f"Closed: {', '.join(f'{each:%Y-%m}' for each in closed)}." if closed else "No month was left to close.")

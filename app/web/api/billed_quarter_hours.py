"""The API's operation for a bill's quarter-hours."""

from typing import Annotated

from fastapi import Path
from starlette.responses import Response

from app.billing.metered import download
from app.billing.queries import bill_by_number
from app.contracts.queries import contract_by_number
from app.formats import csv_out
from app.platform.context import Context
from app.platform.storage.database import found
from app.web.api.dispatch import operation

Name = Annotated[str, Path(max_length=40, pattern=r"^[^\x00]*$")]


@operation("GET", "/contracts/{account}/bills/{number}/quarter-hours", "documents:read")
def get_billed_quarter_hours(ctx: Context, account: Name, number: Name) -> Response:
    """As the bill priced them, in the CSV file that the customer gets. A bill that priced none has none."""
    bill = bill_by_number(ctx, found(contract_by_number(ctx, account)), number)
    headers = {"Content-Disposition": f'attachment; filename="{download.filename(bill)}"'}
    return Response(download.content(ctx, bill), headers=headers, media_type=csv_out.MEDIA_TYPE)

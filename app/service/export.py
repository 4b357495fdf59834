"""All of a customer's data as one ZIP (Art. 15 and 20 GDPR)."""

import io
import json
import zipfile
from datetime import date
from typing import Any

from pydantic_core import to_jsonable_python
from sqlmodel import select

from app.contracts.areas import area_of
from app.contracts.models import Contract
from app.customers.models import Customer
from app.metering import load_claims
from app.platform.context import Context
from app.platform.models import Document
from app.platform.post import documents
from app.platform.rendering import markup, templates
from app.rules.periods import Period
from app.service import records

# The portal's own workings, secrets that would open something, and other people's data.
_LEFT_OUT_TABLES = {"documentbody", "runitem", "searchword", "task", "delivery", "succession", "postingmark"}
_LEFT_OUT_COLUMNS = {
    "key",
    "data",
    "token",
    "confirm_key",
    "attachment_tokens",
    "actor_name",
    "job_ids",
    "public_key",
    "credential_id",
}


def everything(ctx: Context, customer: Customer) -> bytes:
    root = records.table("customer")
    data = {
        table.name: [_plain(row) for row in ctx.db.connection().execute(table.select().where(rows)).mappings()]
        for table, rows in records.belonging_to(root, root.c.id == customer.id)
        if table.name not in _LEFT_OUT_TABLES
    }
    # What a stranger declared about this contract is the stranger's data.
    data["declaration"] = [
        row for row in data["declaration"] if row["state"] == "effective" or row["statement"]["email"] == customer.email
    ]
    # No key ties these to the customer: they are stored by market location.
    data["loadday"] = [
        {"contract_id": contract.id, "day": each.day.isoformat(), "wh": each.wh, "states": each.states}
        for contract in ctx.db.exec(select(Contract).where(Contract.customer_id == customer.id)).all()
        for each in load_claims.own_days(ctx, contract, Period(date.min, date.max))
    ]
    own = ctx.db.exec(select(Contract).where(Contract.customer_id == customer.id)).all()
    areas = [area_of(ctx.supplier, each) for each in own] or list(ctx.supplier.areas.values())
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "Hinweise.txt", markup.plain_text(templates.render(ctx, "shared/data_notes.html", areas=areas))
        )
        archive.writestr(
            "Daten.json", json.dumps({name: rows for name, rows in data.items() if rows}, indent=2, ensure_ascii=False)
        )
        for document in ctx.db.exec(select(Document).where(Document.customer_id == customer.id)):
            archive.writestr(f"Dokumente/{document.id}-{document.filename}", documents.content_of(ctx, document))
    return output.getvalue()


def _plain(row: Any) -> dict[str, Any]:
    values = {name: to_jsonable_python(value) for name, value in row.items() if name not in _LEFT_OUT_COLUMNS}
    values.get("payload", {}).pop("secret", None)
    return values

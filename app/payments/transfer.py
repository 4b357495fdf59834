"""What a customer needs for a transfer."""

from markupsafe import Markup

from app.contracts.models import Contract
from app.platform.context import Context
from app.platform.rendering.drawings import qr_code
from app.rules.money import euros


def transfer_code(ctx: Context, contract: Contract, cents: int) -> Markup:
    """The QR code that banking apps read (EPC069-12, version 002)."""
    company = ctx.supplier.company
    rows = (
        "BCD",
        "002",
        "1",
        "SCT",
        "",
        company.name[:70],
        company.iban,
        f"EUR{euros(cents)}",
        "",
        "",
        f"Vertragskonto {contract.number}",
    )
    return qr_code("\n".join(rows))

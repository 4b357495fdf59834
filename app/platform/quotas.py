"""How much disk the files of customers and guests may take. Anyone can become a customer, so both are counted."""

from datetime import timedelta

from app.i18n import _
from app.platform.context import About, Context
from app.platform.errors import TooOften
from app.platform.limits import Limit

MB = 1000  # counted in KB
DAY, YEAR = timedelta(days=1), timedelta(days=365)
BY_CONTRACT = (Limit("upload.contract", 50 * MB, DAY), Limit("upload.contract-year", 250 * MB, YEAR))
BY_CLIENT = Limit("upload.client", 100 * MB, DAY)
IN_ALL = Limit("upload.all", 2000 * MB, DAY)


def spend(ctx: Context, about: About, size: int, *, client: str, field: str) -> None:
    """Count `size` bytes. A refusal rolls the count back, so what was not stored uses nothing up."""
    if ctx.by_staff or not size:
        return
    counted = [*((limit, str(about.contract_id)) for limit in BY_CONTRACT), (BY_CLIENT, client), (IN_ALL, "")]
    if not all(limit.covers(ctx, -(-size // 1000), who) for limit, who in counted):
        raise TooOften(_("Wir können heute keine Dateien mehr annehmen. Bitte senden Sie es ohne Datei."), field)

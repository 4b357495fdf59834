"""What other subjects need of `changes`."""

from app.billing.changes.announcing import announce
from app.billing.changes.late_letters import NOT_TOLD
from app.billing.changes.reach import earliest_day, earliest_for_all, leaving_day
from app.billing.changes.telling import agreements_to_tell, tell

__all__ = ["NOT_TOLD", "agreements_to_tell", "announce", "earliest_day", "earliest_for_all", "leaving_day", "tell"]

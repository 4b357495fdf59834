"""Keeping the photo of a meter."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Executable
from sqlmodel import col, delete, select

from app.contracts.models import Contract
from app.i18n import _
from app.metering.models import Reading
from app.platform import checkpoints, quotas
from app.platform.context import Context
from app.platform.due import due_query, now_minus
from app.platform.errors import TooOften
from app.platform.limits import Limit
from app.platform.models import Checkpoint, Document, DocumentBody
from app.platform.post import documents
from app.platform.sweeps import InPortions, Part
from app.rules.periods import DAY

NEW_PHOTO = "new photo"
BY_CONTRACT, BY_CLIENT = Limit("photo.contract", 10, DAY), Limit("photo.client", 50, DAY)
# A photo is stored with the question about an odd value, which may never be answered.
UNCLAIMED_KEPT_FOR = timedelta(days=2)


def keep(ctx: Context, contract: Contract, content: bytes, *, media_type: str, suffix: str, client: str) -> Document:
    if not ctx.by_staff and not (BY_CONTRACT.allows(ctx, str(contract.id)) and BY_CLIENT.allows(ctx, client)):
        raise TooOften(_("Das waren heute schon viele Fotos. Bitte senden Sie den Stand ohne Foto."), "photo")
    quotas.spend(ctx, contract.about, len(content), client=client, field="photo")
    photo = documents.store(
        ctx, contract.about, documents.UPLOAD, title="Zählerfoto", content=content, media_type=media_type, suffix=suffix
    )
    checkpoints.first_time(ctx, NEW_PHOTO, photo.id)
    return photo


@due_query(before=now_minus(UNCLAIMED_KEPT_FOR))
def _past_their_time(before: datetime) -> Executable:
    marked = select(Checkpoint.subject_id).where(Checkpoint.kind == NEW_PHOTO, Checkpoint.subject_id == Document.id)
    return marked.where(Document.issued_at < before)


def _keep_or_erase(ctx: Context, photo_ids: Sequence[int]) -> int:
    claimed = select(Reading.id).where(
        Reading.contract_id == Document.contract_id, Reading.photo_token == Document.token
    )
    seen = _past_their_time.among(ctx, photo_ids)
    ids = ctx.db.exec(select(Document.id).where(col(Document.id).in_(seen), ~claimed.exists())).all()
    ctx.db.exec(delete(Checkpoint).where(col(Checkpoint.kind) == NEW_PHOTO, col(Checkpoint.subject_id).in_(seen)))
    ctx.db.exec(delete(DocumentBody).where(col(DocumentBody.document_id).in_(ids)))
    return ctx.db.exec(delete(Document).where(col(Document.id).in_(ids))).rowcount


erase_unclaimed = InPortions(Part(_past_their_time, _keep_or_erase))

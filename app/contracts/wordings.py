"""The supplier's documents as a new contract gets them. Basic supply keeps its wording until another is announced."""

from dataclasses import dataclass

from app.contracts.terms import offered_terms
from app.platform.context import Context
from app.platform.models import DocumentBody
from app.platform.post import documents
from app.supplier.grid_areas import plain_id
from app.supplier.schema import LegalDocument


@dataclass(frozen=True)
class Wording:
    """`paper` is None for one that the supplier file has left behind. The tariffs are given by name."""

    title: str
    token: str
    paper: LegalDocument | None
    holds_for: list[str]
    not_yet_for: list[str]

    def body(self, ctx: Context) -> DocumentBody:
        if self.paper:
            return documents.legal_body(ctx, self.paper)
        return ctx.db.get_one(DocumentBody, documents.by_token(ctx, self.token).id)


def by_key(ctx: Context) -> dict[str, Wording]:
    """An older wording goes by its token, or by the key of its successor while that holds for nobody."""
    supplier, found = ctx.supplier, {}
    offered = {key: offered_terms(ctx, key).documents for key in supplier.tariffs}

    def holders(token: str) -> list[str]:
        return [supplier.title_of(supplier.tariffs[key]) for key, tokens in offered.items() if token in tokens]

    in_file = {key: documents.legal_token(supplier, paper) for key, paper in supplier.documents.items()}
    left_behind = {token for tokens in offered.values() for token in tokens} - set(in_file.values())
    older = [
        Wording(each.title, each.token, None, holders(each.token), [])
        for each in (documents.by_tokens(ctx, tuple(left_behind)) if left_behind else ())
    ]
    for key, paper in supplier.documents.items():
        token, namesakes = in_file[key], [each for each in older if each.title == paper.title]
        own = (each for each in offered if not paper.tariffs or plain_id(each) in paper.tariffs)
        waiting = [supplier.title_of(supplier.tariffs[each]) for each in own if token not in offered[each]]
        found[key] = Wording(paper.title, token, paper, holders(token), waiting)
        if not holders(token) and len(namesakes) == 1:
            found[key] = namesakes[0]
            older.remove(namesakes[0])
    return found | {each.token: each for each in older}

"""Doing one thing to the ticked rows of a list."""

import json
import logging
import re
from typing import NamedTuple

from sqlalchemy.exc import DBAPIError, OperationalError

from app.i18n import _
from app.platform.context import Actor, Portal
from app.platform.errors import NotFound, Refused
from app.platform.models import Submission
from app.platform.storage.database import found, insert_missing, lost_a_race
from app.platform.tokens import fingerprint
from app.web.kit.forms import Form
from app.web.lists.state import LONG_PAGE
from app.web.lists.table import Action, Ticked

MOST_ROWS = LONG_PAGE

log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    done: bool
    message: str


def ticked_rows(form: Form) -> list[Ticked]:
    """The box in the table's head stands for every row that was shown, so that it needs no script."""
    field = re.compile("(?:seen|row)-([0-9]{1,9})" if form.ticked("all") else "row-([0-9]{1,9})")
    keys = dict.fromkeys(int(match[1]) for match in map(field.fullmatch, form.values) if match)
    if not keys:
        raise Refused(_("Bitte kreuzen Sie mindestens eine Zeile an."))
    if len(keys) > MOST_ROWS:
        raise Refused(_("Bitte kreuzen Sie höchstens {count} Zeilen an.", count=MOST_ROWS))
    return [Ticked(key, form[f"seen-{key}"]) for key in keys]


def carry_out(portal: Portal, actor: Actor, action: Action, rows: list[Ticked], *, token: str) -> dict[int, Outcome]:
    """The same form, known by its `token`, does nothing twice and gets the same answer for what it has done."""
    failed = Outcome(False, _("Wegen einer Störung nicht ausgeführt. Bitte versuchen Sie es noch einmal."))
    outcomes = {row.key: failed for row in rows}
    for row in rows:
        try:
            outcomes[row.key] = _patiently(portal, actor, action, row, token)
        except Refused as refusal:
            outcomes[row.key] = Outcome(False, refusal.message)
        except NotFound:
            outcomes[row.key] = Outcome(False, _("Diesen Eintrag gibt es nicht mehr."))
        except Exception as error:
            # What was done to the other rows is committed, and must still be reported.
            log.exception("The action %s failed for row %d", action.name, row.key)
            if isinstance(error, OperationalError):
                break
        portal.let_others_write()
    return outcomes


def _patiently(portal: Portal, actor: Actor, action: Action, row: Ticked, token: str) -> Outcome:
    try:
        return _once(portal, actor, action, row, token)
    except DBAPIError as error:
        if not lost_a_race(error):
            raise
    return _once(portal, actor, action, row, token)


def _once(portal: Portal, actor: Actor, action: Action, row: Ticked, token: str) -> Outcome:
    key = fingerprint(json.dumps([token, action.name, row.key]))
    with portal.transaction(actor) as ctx:
        is_new = insert_missing(ctx.db, Submission(key=key, created_at=ctx.now))
        submission = found(ctx.db.get(Submission, key))
        try:
            if is_new:
                submission.location = action.run(ctx, row)
        except Refused as refusal:
            if not refusal.keep:
                raise
            ctx.db.delete(submission)
            return Outcome(False, refusal.message)
        return Outcome(True, submission.location)

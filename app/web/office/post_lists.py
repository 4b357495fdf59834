"""Batches of letters, and mail that has not left, as lists."""

from sqlmodel import col, select

from app.i18n import N_, _
from app.platform.models import Job, PrintBatch
from app.web.kit.visit import OFFICE
from app.web.lists import Choice, Column, Option, Table

_POSTED, _STATE = col(PrintBatch.posted_date), col(Job.state)


def _next_step(batch: PrintBatch) -> str:
    if not batch.posted_date:
        return _("Tag der Aufgabe zur Post eintragen")
    return _("Ein Brief kam zurück") if batch.job_ids else ""


BATCHES: Table[PrintBatch] = Table(
    name="briefe",
    title=N_("Briefe"),
    query=lambda _ctx: select(PrintBatch).where(col(PrintBatch.discarded).is_(False)),
    key=col(PrintBatch.id),
    order="-erstellt",
    sorts=("erstellt",),
    columns=[
        Column(
            "stapel",
            N_("Stapel"),
            lambda batch: _("Stapel {number}", number=batch.id),
            link=lambda batch: f"{OFFICE}/briefe/{batch.id}",
        ),
        Column("erstellt", N_("Erstellt"), lambda batch: batch.created_at, "instant", sort=(col(PrintBatch.id),)),
        Column("briefe", N_("Briefe"), lambda batch: len(batch.envelopes), "number"),
        Column("post", N_("Zur Post gegeben"), lambda batch: batch.posted_date, "day", sort=(_POSTED,)),
        Column(
            "schritt",
            N_("Eintragen"),
            _next_step,
            link=lambda batch: f"{OFFICE}/briefe/{batch.id}/{'zurueck' if batch.posted_date else 'post'}",
            only="page",
        ),
    ],
    filters=[
        Choice(
            "status",
            N_("Status"),
            {
                "alle": Option(N_("Alle")),
                "gedruckt": Option(N_("Noch im Haus"), lambda _ctx: _POSTED.is_(None), nulls=(_POSTED,)),
                "versandt": Option(N_("Bei der Post"), lambda _ctx: _POSTED.is_not(None), ("-post",)),
            },
            tabs=True,
        )
    ],
)

UNSENT_MAIL: Table[Job] = Table(
    name="postausgang",
    title=N_("Postausgang"),
    query=lambda _ctx: select(Job).where(Job.lane == "mail", Job.kind == "mail"),
    key=col(Job.id),
    order="-erstellt",
    sorts=("erstellt",),
    columns=[
        Column(
            "betreff",
            N_("Betreff"),
            lambda job: job.payload["subject"],
            link=lambda job: f"{OFFICE}/aufgaben/undelivered/{job.id}",
            note=lambda job: job.payload["to"],
        ),
        Column("an", N_("An"), lambda job: job.payload["to"], only="export"),
        Column("erstellt", N_("Erstellt"), lambda job: job.created_at, "instant", sort=(col(Job.id),)),
        Column("fehler", N_("Fehler"), lambda job: job.last_error, sparse=True),
        Column(
            "status",
            N_("Status"),
            lambda job: _("Gescheitert") if job.state == "failed" else _("Wartet"),
            sort=(_STATE,),
            tone=lambda job: job.state,
        ),
    ],
    filters=[
        Choice(
            "status",
            N_("Status"),
            {
                "alle": Option(N_("Alle"), lambda _ctx: _STATE.in_(("failed", "waiting")), ("status",)),
                "failed": Option(N_("Gescheitert"), lambda _ctx: _STATE == "failed"),
                "waiting": Option(N_("Wartet"), lambda _ctx: _STATE == "waiting"),
            },
            tabs=True,
        )
    ],
    empty=N_("Alle E-Mails sind versandt."),
)

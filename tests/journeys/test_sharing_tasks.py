"""Several clerks and one inbox."""

from datetime import date, timedelta

from sqlmodel import select, update

from app.access.staff import change, staff_by_email
from app.contracts.grid import REGISTER
from app.leaving.moving import FOLLOW_UP
from app.leaving.suppliers_notice import REGISTER_AGAIN
from app.metering.counting import BILL_IS_OFF
from app.ordering.without_order import AFTER_SUBSTITUTE
from app.platform import tasks
from app.platform.context import NOBODY
from app.platform.models import AuditEntry, Task
from app.service import task_rules
from app.service.models import RequestMessage
from tests.support.lists import names, report
from tests.support.ordering import order

INBOX, SHARE = "/verwaltung", "Abgeben oder zurückstellen"


def add_chores(site, *titles):
    with site.portal.transaction() as ctx:
        for days, title in enumerate(titles, 1):
            tasks.add_chore(ctx, NOBODY, title, due=ctx.today + timedelta(days))


def test_a_task_is_taken_handed_over_and_given_back_when_its_owner_leaves(site):
    add_chores(site, "Erste", "Zweite", "Dritte", "Vierte")
    admin, clerk = site.staff("admin"), site.staff()
    stale = clerk.get(INBOX).click("Dritte")
    assert "Liegt bei Ihnen" in admin.get(INBOX).click("Dritte").submit("Mir zuweisen").text
    assert "liegt inzwischen bei admin@example.org" in stale.submit("Mir zuweisen").errors
    sharing = admin.get(INBOX).click("Erste").click(SHARE)
    sharing.submit("Zuweisen", owner=sharing.options("owner")[-1])
    assert names(clerk.get(INBOX).click("Meine")) == ["Erste"]
    assert names(clerk.get(INBOX).click("Frei")) == ["Zweite", "Vierte"]

    following = clerk.get(INBOX).click("Zweite").submit("Als erledigt abhaken")
    assert following.title == "Vierte"
    assert "Erledigt. Hier ist die nächste Aufgabe." in following.text
    assert following.submit("Als erledigt abhaken").title == "Erste"

    with site.portal.transaction() as ctx:
        change(ctx, staff_by_email(ctx, "clerk@example.org"), role="clerk", active=False)
    assert names(admin.get(INBOX).click("Frei")) == ["Erste"]
    assert "keinen Zugang mehr" in sharing.submit("Zuweisen", owner=sharing.options("owner")[-1], seen="2").errors


def test_a_task_is_put_off_but_never_past_its_day_unnoticed(site):
    add_chores(site, FOLLOW_UP)
    site.visitor().get("/widerruf").submit("Widerruf bestätigen", name="Kim", contract="1", email="kim@example.org")
    with site.portal.transaction() as ctx:
        ctx.db.exec(update(Task).where(Task.kind == "declaration").values(due_date=date(2026, 12, 23)))
    clerk = site.staff()
    legal, chore = (clerk.get(INBOX).click(title).click(SHARE) for title in ("Widerruf prüfen", FOLLOW_UP))
    assert "höchstens bis zum 23. Dezember" in legal.submit("Zurückstellen", until="24.12.26").errors
    assert "nach heute" in legal.submit("Zurückstellen", until="18.12.26").errors
    assert "drei Monate" in chore.submit("Zurückstellen", until="1.6.27", late=True).errors
    assert "Bitte bestätigen Sie" in chore.submit("Zurückstellen", until="22.12.26").errors
    chore.submit("Zurückstellen", until="22.12.26", late=True)
    inbox = legal.submit("Zurückstellen", until="23.12.26")
    assert names(inbox) == []
    assert "obwohl fällig" not in inbox.text
    assert names(inbox.click("Zurückgestellt")) == [FOLLOW_UP, "Widerruf prüfen"]

    with site.portal.transaction() as ctx:
        ctx.db.exec(update(Task).where(Task.kind == "declaration").values(due_date=date(2026, 12, 20)))
    site.wait(days=2)
    inbox = site.staff().get(INBOX)
    assert names(inbox) == ["Widerruf prüfen"]
    assert "Zurückgestellt, obwohl fällig: 1" in inbox.text
    site.wait(days=2)
    assert names(site.staff().get(INBOX)) == [FOLLOW_UP, "Widerruf prüfen"]


def test_the_second_clerk_is_told_who_decided_and_nothing_is_done_twice(site):
    customer = order(site, choice={"tariff": "tag-nacht"})
    admin, clerk = site.staff("admin"), site.staff()
    first, second = (each.get(INBOX).click("Bestellung annehmen") for each in (admin, clerk))
    first.submit("Bestellung annehmen")
    late = second.submit("Bestellung ablehnen", reason="Leider kein Netzgebiet")
    assert late.status == 409
    assert "admin@example.org hat diese Aufgabe schon erledigt (18.12.2026, 10:00)" in late.text
    assert "Leider kein Netzgebiet" in late.text
    assert late.click("Nächste Aufgabe").title == REGISTER

    # This kind is decided on a page of the contract, which by itself takes any number of answers.
    form = customer.page("/anliegen")
    form.submit("Anliegen senden", kind=form.options("kind")[0], text="Eine Frage")
    inboxes = [each.get(INBOX, art="request") for each in (admin, clerk)]
    first, second = (inbox.click(*names(inbox)) for inbox in inboxes)
    answered = first.submit("Senden", text="Die Antwort", outcome="resolved")
    assert answered.click("Nächste Aufgabe").title == REGISTER
    assert "admin@example.org hat diese Aufgabe" in second.submit("Senden", text="Noch eine", outcome="resolved").text
    assert site.rows(select(RequestMessage.text).order_by(RequestMessage.id)) == ["Eine Frage", "Die Antwort"]


def test_only_harmless_tasks_are_ticked_off_together(site):
    add_chores(site, FOLLOW_UP, AFTER_SUBSTITUTE, BILL_IS_OFF, REGISTER_AGAIN, FOLLOW_UP)
    site.visitor().get("/widerruf").submit("Widerruf bestätigen", name="Kim", contract="1", email="kim@example.org")
    site.staff("admin").get(INBOX).submit("Mir zuweisen", **{"row-5": True})
    answer = site.staff().get(INBOX).submit("Abhaken", all=True)
    said = sorted(why for outcome, why in report(answer) if outcome == "Nicht ausgeführt")
    for why, words in zip(said, ("sonst nichts", "Nachweis", "jemand anderem", "nie ungesehen"), strict=True):
        assert words in why
    assert site.rows(select(AuditEntry.summary).where(AuditEntry.action == "chore.done")) == [
        FOLLOW_UP,
        AFTER_SUBSTITUTE,
    ]
    done = answer.click("Zurück zur Liste").click("Erledigt")
    assert names(done) == [AFTER_SUBSTITUTE, FOLLOW_UP]
    assert "clerk@example.org" in done.text
    assert task_rules.has_deadline(Task(kind="a_kind_that_nobody_has_thought_about", title=""))

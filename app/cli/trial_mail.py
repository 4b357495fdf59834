"""The test mail of `check --mail`."""

from typing import TYPE_CHECKING, Any

from app.cli.common import fail

if TYPE_CHECKING:
    from app.settings import Settings
    from app.supplier.schema import Company


def address_or_fail(text: str) -> str:
    from app.settings import mailbox

    try:
        return mailbox(text)[1]
    except ValueError:
        fail(f"--mail: {text!r} is not an e-mail address.", 2)


def send(settings: "Settings", company: "Company | None", to: str) -> dict[str, Any]:
    """The outcome, as `--json` prints it."""
    from app.platform.post import mail, smtp
    from app.safety import unsafe_mail_settings

    def failed(problem: str, mend: str, detail: str = "") -> dict[str, Any]:
        return {"to": to, "sent": False, "problem": problem, "mend": mend, "detail": detail}

    if company is None:
        return failed("supplier", "Mend the supplier file first; it names the sender.")
    if settings.rehearsal:
        _catch(settings, to)
        return {"to": to, "sent": True, "rehearsal": True}
    if unsafe := list(unsafe_mail_settings(settings)):
        return failed("settings", " ".join(unsafe))
    try:
        smtp.send(settings, mail.trial(settings, company, to))
    except smtp.Failure as failure:
        return failed(
            failure.problem, smtp.MENDS[failure.problem], f"{settings.smtp_host}:{settings.smtp_port}: {failure}"
        )
    return {"to": to, "sent": True}


def _catch(settings: "Settings", to: str) -> None:
    from app.cli.opening import portal_or_fail
    from app.platform.post import caught_mail, mail

    with portal_or_fail(settings.data, settings.supplier).transaction() as ctx:
        message = mail.trial(settings, ctx.supplier.company, to)
        facts = {"message_id": str(message["Message-ID"]), "to": to, "subject": str(message["Subject"])}
        caught_mail.keep(ctx, [facts | {"html": "<p>A rehearsal keeps its mail here.</p>", "documents": []}])


def in_words(outcome: dict[str, Any]) -> str:
    if outcome.get("rehearsal"):
        return f"The test mail for {outcome['to']} is in the rehearsal's mailbox. The mail server was not tried."
    if outcome["sent"]:
        return f"The mail server took a test mail for {outcome['to']}. See that it arrives, and not as spam."
    return f"No test mail was sent to {outcome['to']}. {outcome['mend']}\n{outcome['detail']}".strip()

"""The kinds of request. A new kind needs only an entry here."""

from dataclasses import dataclass

from app.i18n import N_
from app.rules.periods import Span

COMPLAINT_PERIOD = Span(4, "week")  # § 111a EnWG


@dataclass(frozen=True)
class Kind:
    """`law` names the section behind the request; where it sets no period, `answer_within` is our own promise.

    `fee` is the key of a fee that the request may lead to.
    """

    name: str
    hint: str
    answer_within: Span
    law: str = ""
    fee: str = ""


KINDS = {
    "question": Kind(N_("Frage"), N_("Zu Vertrag, Rechnung oder Zahlung."), Span(2, "week")),
    "complaint": Kind(N_("Beschwerde"), N_("Wenn Sie mit uns nicht zufrieden sind."), COMPLAINT_PERIOD, "§ 111a EnWG"),
    "bill_objection": Kind(
        N_("Einwand gegen eine Rechnung"),
        N_("Nennen Sie die Rechnung und was nicht stimmt."),
        COMPLAINT_PERIOD,
        "§ 111a EnWG",
    ),
    "price_objection": Kind(
        N_("Widerspruch gegen eine Preisänderung"),
        N_("Ihr Vertrag läuft dabei weiter."),
        COMPLAINT_PERIOD,
        "§ 111a EnWG",
    ),
    "meter_test": Kind(
        N_("Zähler prüfen lassen"),
        N_("Misst er falsch, tragen wir die Kosten, sonst Sie."),
        Span(2, "week"),
        "§ 8 StromGVV",
        "meter_test",
    ),
    "self_reading_objection": Kind(
        N_("Ich kann den Zähler nicht selbst ablesen"),
        N_("Ist es Ihnen nicht zuzumuten, lesen wir kostenlos ab."),
        Span(2, "week"),
        "§ 40a EnWG",
        "supplier_reading",
    ),
    "installation_change": Kind(
        N_("Anlage oder Nutzung geändert"),
        N_("Zum Beispiel Wärmepumpe, Wallbox oder Gewerbe."),
        Span(2, "week"),
        "§ 7 StromGVV",
    ),
    "hardship": Kind(
        N_("Härtefall"),
        N_("Wenn eine Sperre Leib oder Leben gefährden oder Sie besonders hart treffen würde."),
        Span(1, "week"),
        "§ 41f EnWG",
    ),
}

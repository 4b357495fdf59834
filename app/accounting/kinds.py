"""What can move in the books. Amounts are positive as their kind is named, and negative when it is undone."""

from typing import Literal

from app.i18n import N_
from app.platform.rendering.labels import Labels

Kind = Literal[
    "bill", "fee", "payment", "refund", "return", "write_off", "goodwill", "bonus", "opening", "correction",
    "instalment", "old_instalment", "deducted", "deposit", "deposit_back", "interest", "unmatched", "bank_charge",
]  # fmt: skip

KINDS = Labels(
    "MOVEMENT_KINDS",
    bill=N_("Rechnungen"),
    fee=N_("Entgelte"),
    payment=N_("Zahlungseingänge"),
    refund=N_("Erstattungen"),
    write_off=N_("Ausbuchungen"),
    goodwill=N_("Gutschriften aus Kulanz"),
    bonus=N_("Vorab gezahlte Boni"),
    opening=N_("Aus dem Altsystem übernommen"),
    correction=N_("Berichtigte Abschläge"),
    instalment=N_("Als Abschlag vereinnahmt"),
    old_instalment=N_("Im Altsystem vereinnahmte Abschläge"),
    deducted=N_("In Rechnungen abgezogene Abschläge"),
    deposit=N_("Als Sicherheit vereinnahmt"),
    deposit_back=N_("Zurückgegebene Sicherheiten"),
    interest=N_("Zinsen auf Sicherheiten"),
    unmatched=N_("Nicht zugeordnetes Geld"),
    bank_charge=N_("Von der Bank einbehalten"),
    **{"return": N_("Rücklastschriften")},
)

# How each kind's gross amount changes a balance, in the order of the report.
Signs = dict[Kind, int]
RECEIVABLES: Signs = {
    "bill": 1, "fee": 1, "payment": -1, "refund": 1, "return": 1, "write_off": -1, "goodwill": -1, "bonus": -1,
    "instalment": 1, "deducted": -1, "deposit": 1, "deposit_back": -1, "interest": -1,
    "opening": 1, "old_instalment": 1, "correction": 1,
}  # fmt: skip
INSTALMENTS: Signs = {"instalment": 1, "old_instalment": 1, "deducted": -1}
DEPOSITS: Signs = {"deposit": 1, "deposit_back": -1}
UNMATCHED: Signs = {"unmatched": 1}
BANK: Signs = {"payment": 1, "refund": -1, "return": -1, "unmatched": 1, "bank_charge": -1}
REVENUE: Signs = {"bill": 1, "fee": 1, "goodwill": -1, "bonus": -1}
# The old system has declared the VAT in its instalments.
VAT: Signs = {**REVENUE, "write_off": -1, "instalment": 1, "deducted": -1}

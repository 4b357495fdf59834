"""What fixed words, such as states and the supplier file's choices, are called on pages and in letters."""

from collections.abc import Iterator, Mapping
from types import SimpleNamespace

from app.i18n import N_, translate

BY_NAME = SimpleNamespace()


class Labels(Mapping[str, str]):
    """Keys with texts marked by `N_`, translated on access. Templates reach them as `labels.<name>`."""

    def __init__(self, name: str, /, **texts: str) -> None:
        self._texts = texts
        setattr(BY_NAME, name, self)

    def __getitem__(self, key: str) -> str:
        return translate(self._texts[key])

    def german(self, key: str) -> str:
        """For what is stored, or translated later."""
        return self._texts[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)


CYCLES = Labels(
    "CYCLES",
    yearly=N_("jährlich"),
    half_yearly=N_("halbjährlich"),
    quarterly=N_("vierteljährlich"),
    monthly=N_("monatlich"),
)
USES = Labels("USES", household=N_("Haushalt"), farm=N_("Landwirtschaft"), business=N_("Gewerbe"))
PAYMENT_METHODS = Labels(
    "PAYMENT_METHODS", direct_debit=N_("SEPA-Lastschrift"), transfer=N_("Überweisung"), cash=N_("Barzahlung")
)
REGISTERS = Labels("REGISTERS", total=N_("Gesamt"), ht=N_("Hochtarif (HT)"), nt=N_("Niedertarif (NT)"))
FUELS = Labels(
    "FUELS",
    other_renewables=N_("Erneuerbare Energien mit Herkunftsnachweis, nicht gefördert nach dem EEG"),
    eeg_renewables=N_("Erneuerbare Energien, gefördert nach dem EEG"),
    tenant_power=N_("Mieterstrom, gefördert nach dem EEG"),
    gas=N_("Erdgas"),
    coal=N_("Kohle"),
    other_fossil=N_("Sonstige fossile Energieträger"),
    nuclear=N_("Kernkraft"),
)
FEES = Labels(
    "FEES",
    extra_bill=N_("Zusätzliche Rechnung auf Wunsch"),
    supplier_reading=N_("Ablesung durch uns nach unbegründetem Widerspruch"),
    meter_test=N_("Zählerprüfung, wenn der Zähler richtig misst"),
    reminder=N_("Mahnung"),
    collection_visit=N_("Inkasso vor Ort"),
    disconnection=N_("Unterbrechung der Versorgung"),
    attempted_disconnection=N_("Versuchte Unterbrechung"),
    reconnection=N_("Wiederherstellung der Versorgung"),
    returned_debit=N_("Rücklastschrift"),
)
ACTORS = Labels(
    "ACTORS",
    customer=N_("Kunde"),
    staff=N_("Verwaltung"),
    guest=N_("Ohne Anmeldung"),
    system=N_("Automatisch"),
    api=N_("Schnittstelle"),
)

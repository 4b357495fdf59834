"""Names and addresses."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict

from app.i18n import N_
from app.platform.rendering.labels import Labels
from app.rules.names import Name

PartyKind = Literal["person", "couple", "company"]

PARTY_KINDS = Labels("PARTY_KINDS", person=N_("Eine Person"), couple=N_("Zwei Personen"), company=N_("Firma"))
SALUTATIONS = Labels("SALUTATIONS", none=N_("Keine"), ms=N_("Frau"), mr=N_("Herr"))


class Address(BaseModel):
    """`addressee` is for a billing address that goes to someone else. `country` is empty for Germany."""

    model_config = ConfigDict(frozen=True)

    street: str
    house_number: str
    postcode: str
    city: str
    addressee: str = ""
    country: str = ""

    @property
    def lines(self) -> tuple[str, ...]:
        rows = (self.addressee, f"{self.street} {self.house_number}", f"{self.postcode} {self.city}", self.country)
        return tuple(row.strip() for row in rows if row.strip())

    def __str__(self) -> str:
        return ", ".join(self.lines)


class Party(BaseModel):
    """Who concludes a contract. For a company, the first and last name are its contact's."""

    model_config = ConfigDict(frozen=True)

    kind: PartyKind = "person"
    salutation: str = "none"
    title: str = ""
    first_name: str = ""
    last_name: str = ""
    partner_first_name: str = ""
    partner_last_name: str = ""
    company: str = ""
    register_entry: str = ""
    birth_date: date | None = None

    @property
    def person(self) -> str:
        return " ".join(part for part in (self.title, self.first_name, self.last_name) if part)

    @property
    def name(self) -> str:
        if self.kind == "company":
            return self.company
        if self.kind == "couple":
            return f"{self.person} und {self.partner_first_name} {self.partner_last_name}"
        return self.person

    @property
    def compared(self) -> Name:
        """What tells this party from another."""
        return Name(self.first_name, self.last_name, self.company if self.kind == "company" else "")

    @property
    def greeted(self) -> str:
        """The name that follows „Guten Tag“."""
        if self.kind == "couple":
            return self.name
        if self.salutation != "none":
            return " ".join(part for part in (SALUTATIONS[self.salutation], self.title, self.last_name) if part)
        return self.person

from datetime import date, datetime

from sqlmodel import Field

from app.customers.parties import Address, Party
from app.i18n import speaking
from app.platform.context import About
from app.platform.post.recipients import Recipient
from app.platform.storage.database import Row, json_field


class Customer(Row, table=True):
    """An account. `email` has been confirmed; a customer who has none gets letters.

    `link_epoch` is signed into reading links, so raising it ends them all.
    """

    number: str = Field(unique=True)
    email: str | None = Field(default=None, unique=True)
    party: Party = json_field(Party)
    address: Address = json_field(Address)
    phone: str = ""
    language: str = "de"
    paper_bills: bool = False
    created_at: datetime
    closed_at: datetime | None = None
    link_epoch: int = Field(default=0, sa_column_kwargs={"server_default": "0"})

    @property
    def about(self) -> About:
        return About(customer_id=self.id)

    @property
    def recipient(self) -> Recipient:
        with speaking(self.language):
            name = self.party.greeted
        return Recipient(
            email=self.email,
            language=self.language,
            name=name,
            address=(self.party.name, *self.address.lines),
            references=(("Kundennummer", self.number),),
            about=self.about,
        )


class Consent(Row, table=True):
    """One giving or revoking, with the wording that was shown. The newest of a kind is the one in force.

    One that staff copied from a signed form bears that form's `paper_date`.
    """

    customer_id: int = Field(foreign_key="customer.id", index=True)
    contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)
    kind: str
    granted: bool
    wording: str
    at: datetime
    actor_kind: str
    paper_date: date | None = None

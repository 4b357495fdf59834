"""The kinds of value that a supplier file holds."""

from decimal import Decimal
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
)

from app.rules.identifiers import compact
from app.rules.periods import Span


class Section(BaseModel):
    """A table of the supplier file. An unknown key is a mistake, never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_by_name=True, serialize_by_alias=True)


def _span(value: object) -> Span:
    return value if isinstance(value, Span) else Span.parse(str(value))


Length = Annotated[Span, PlainValidator(_span), PlainSerializer(str)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]
WebAddress = Annotated[str, StringConstraints(pattern=r"^https?://\S+$", max_length=500)]
Markdown = Annotated[str, StringConstraints(max_length=200_000)]
Key = Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9_-]{0,39}$")]
# Empty for the area of the file's own grid operator.
AreaKey = Annotated[str, StringConstraints(pattern=r"^([a-z0-9][a-z0-9_-]{0,39})?$")]
Postcode = Annotated[str, StringConstraints(pattern=r"^[0-9]{5}$"), BeforeValidator(str)]
AccountCode = Annotated[str, StringConstraints(max_length=50), AfterValidator(compact)]
MonthDay = Annotated[str, StringConstraints(pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$")]
Price = Annotated[Decimal, Field(ge=0, le=100_000, decimal_places=6)]
SignedPrice = Annotated[Decimal, Field(ge=-100_000, le=100_000, decimal_places=6)]
Percent = Annotated[Decimal, Field(ge=0, le=100)]

"""The ways in which a request ends without doing what it asked."""


class Refused(Exception):
    """A rule forbids this. The message is for the person, and `field` names the input to mend.

    The transaction is rolled back unless `keep` is set, as for a failed try that must count.
    """

    def __init__(self, message: str, field: str = "", *, keep: bool = False) -> None:
        super().__init__(message)
        self.message = message
        self.field = field
        self.keep = keep


class TooOften(Refused):
    """A limit is reached."""


class NotFound(Exception):
    """No such thing, or not this person's."""

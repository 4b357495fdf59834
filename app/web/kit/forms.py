"""What was typed into a form, and what is wrong with it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from typing import Any, BinaryIO, TypeVar, cast

from starlette.datastructures import UploadFile

from app.i18n import _
from app.platform.errors import Refused
from app.platform.post.uploads import Upload
from app.platform.rendering import formatting
from app.rules import typed
from app.web.kit import prompts

LINE_LENGTH = 100
TEXT_LENGTH = 5000

T = TypeVar("T")
Option = TypeVar("Option", bound=str)


class Invalid(Exception):
    """The form has errors; the page is shown again with them."""


class Form:
    """Reading a field notes its error and goes on, so that all errors show at once.

    What was read may be used only after `check()` has passed.
    """

    def __init__(
        self, values: Mapping[str, str] | None = None, files: Mapping[str, list[UploadFile]] | None = None
    ) -> None:
        self.submitted = values is not None
        self.values = dict(values or {})
        self.files = dict(files or {})
        self.prepared: dict[str, Any] = {}
        # The tasks that the page decides; see `task_guard`.
        self.task_bar: Sequence[Any] = ()
        self.errors: dict[str, str] = {}
        self.labels: dict[str, str] = {}
        self._prompts: dict[str, Callable[[str], str]] = {}

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "")

    def copy(self) -> "Form":
        """As it arrived, with its files not yet read."""
        for upload in (upload for uploads in self.files.values() for upload in uploads):
            upload.file.seek(0)
        return Form(self.values if self.submitted else None, self.files)

    def preset(self, **values: object) -> None:
        """What the fields show before anything was sent."""
        if not self.submitted:
            for name, value in values.items():
                if value is not None:
                    self.values.setdefault(name, formatting.short_day(value) if isinstance(value, date) else str(value))

    def label(self, name: str, text: str) -> str:
        """Templates name their fields here, so that the error summary and the prompt for an empty field can."""
        self.labels[name] = text
        if name in self._prompts and name in self.errors:
            self.errors[name] = self._prompts[name](text)
        return text

    def summarised(self, name: str) -> str:
        """The error as it reads away from its field: with the label, unless the sentence names the field."""
        label, error = self.labels[name], self.errors[name]
        is_clear = label in error or (name in self._prompts and prompts.names_the_field(name))
        return error if is_clear else f"{label}: {error}"

    def fail(self, name: str, message: str) -> None:
        self.errors.setdefault(name, message)

    def _ask_for(self, name: str, prompt: Callable[[str], str]) -> None:
        """`prompt` makes a sentence from the field's label, which is known only once the page is drawn."""
        if name not in self.errors:
            self._prompts[name] = prompt
            self.fail(name, prompt(""))

    def check(self) -> None:
        if self.errors:
            raise Invalid

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Note a refusal as one more error."""
        try:
            yield
        except Refused as refusal:
            self.fail(refusal.field, refusal.message)

    def maybe(self, name: str, read: Callable[[str], T], *, most: int = LINE_LENGTH) -> T | None:
        if not typed.line(self[name]):
            return None
        if len(self[name].strip().replace("\r\n", "\n")) > most:
            self.fail(name, _("Bitte kürzen Sie Ihre Eingabe auf höchstens {count} Zeichen.", count=most))
            return None
        try:
            return read(self[name])
        except typed.Unreadable as error:
            self.fail(name, str(error))
            return None

    def need(self, name: str, read: Callable[[str], T], *, most: int = LINE_LENGTH) -> T:
        value = self.maybe(name, read, most=most)
        if value is None:
            self._ask_for(name, partial(prompts.to_type, name, read))
        return cast(T, value)

    def text(self, name: str, *, optional: bool = False, most: int = LINE_LENGTH) -> str:
        return (self.maybe if optional else self.need)(name, typed.line, most=most) or ""

    def long_text(self, name: str, *, optional: bool = False) -> str:
        return (self.maybe if optional else self.need)(name, typed.paragraphs, most=TEXT_LENGTH) or ""

    def email(self, name: str = "email") -> str:
        return self.need(name, typed.email, most=254) or ""

    def choice(self, name: str, options: Iterable[Option]) -> Option:
        if self[name] not in list(options):
            self._ask_for(name, partial(prompts.to_choose, name))
        return cast(Option, self[name])

    def ticked(self, name: str) -> bool:
        return bool(self[name])

    def must_tick(self, name: str, message: str) -> None:
        if not self.ticked(name):
            self.fail(name, message)

    def uploads(self, name: str) -> list[Upload]:
        return [Upload(each.filename or "", each.file.read()) for each in self.files.get(name, [])]

    def upload(self, name: str) -> BinaryIO:
        """The one file that the form needs, not yet read."""
        if not self.files.get(name):
            raise typed.Unreadable(_("Bitte wählen Sie eine Datei."))
        return self.files[name][0].file

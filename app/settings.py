"""How this installation runs: `STROMPORTAL_*` variables, then `settings.env` in the data folder."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import Any, ClassVar, Literal
from urllib.parse import urlsplit

import idna
from dotenv import dotenv_values
from dotenv.parser import parse_stream
from pydantic import Field, SecretStr, TypeAdapter, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.rules.decoding import encoding_of

SETTINGS_FILE = "settings.env"
SETTINGS_BYTES = 1_000_000
LONGEST_MAILBOX = 500
PRICE_SOURCES = ("smard", "energy-charts", "entsoe")
# What others chose, and may hold any character.
_CREDENTIALS = ("smtp_user", "smtp_password", "customer_oidc_client_secret", "staff_oidc_client_secret")


def mailbox(text: str) -> tuple[str, str]:
    """The name and the ASCII address in `Name <address>`, or in an address alone."""
    text = " ".join(text.split())
    # Docker's env files leave the quotes around a value.
    text = re.sub(r"""^(["'])(.*)\1$""", r"\2", text)
    named = re.fullmatch(r"(.*)<([^<>]*)>", text)
    name, address = (named[1].strip(), named[2].strip()) if named else ("", text)
    if quoted := re.fullmatch(r'"((?:[^"\\]|\\.)*)"', name):
        name = re.sub(r"\\(.)", r"\1", quoted[1])
    local, _, domain = address.rpartition("@")
    with suppress(idna.IDNAError):
        domain = domain if domain.isascii() else idna.encode(domain, uts46=True).decode()
    if (
        len(text) > LONGEST_MAILBOX
        or "<" in name
        or not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w-]+(\.[\w-]+)*", f"{local}@{domain}", re.ASCII)
    ):
        raise ValueError(
            "write one address, such as service@example.org or Stadtwerke <service@example.org>, "
            f"without umlauts before the @ and in at most {LONGEST_MAILBOX} characters"
        )
    return name, f"{local}@{domain}"


@dataclass(frozen=True)
class Provider:
    """An OpenID Connect provider."""

    name: str
    issuer: str
    client_id: str
    client_secret: str = field(repr=False)
    # Addresses in these domains count as verified, for a provider that never says so.
    trusted_domains: tuple[str, ...] = ()


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="STROMPORTAL_", env_ignore_empty=True, extra="ignore")
    invented: ClassVar[bool] = False

    data: Path = Path("data")
    supplier: str | None = None
    database_url: SecretStr | None = None
    secret: SecretStr = SecretStr("")
    base_url: str = "http://127.0.0.1:8000"
    smtp_host: str = "localhost"
    smtp_port: int = Field(default=587, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: str = ""
    smtp_password: SecretStr = SecretStr("")
    smtp_ca_file: str = ""
    mail_from: str = ""
    trusted_proxies: str = "127.0.0.1,::1"
    requests_per_minute: int = Field(default=600, ge=0)
    operator_token: SecretStr = SecretStr("")
    log_level: Literal["info", "warning"] = "info"
    rehearsal: bool = False

    # Where the worker writes a backup each day, from the data folder or absolute. Empty: it writes none.
    backup_dir: str = ""
    backup_keep_days: int = Field(default=7, ge=1, le=366)
    backup_keep_months: int = Field(default=6, ge=0, le=120)

    webhook_urls: str = ""
    webhook_ca_file: str = ""
    webhook_secret: SecretStr = Field(default=SecretStr(""), validate_default=True)

    price_sources: str = ",".join(PRICE_SOURCES)
    smard_url: str = "https://www.smard.de/app/chart_data"
    energy_charts_url: str = "https://api.energy-charts.info"
    entsoe_url: str = "https://web-api.tp.entsoe.eu/api"
    entsoe_token: SecretStr = SecretStr("")

    customer_oidc_issuer: str = ""
    customer_oidc_client_id: str = ""
    customer_oidc_client_secret: SecretStr = SecretStr("")
    customer_oidc_name: str = "OpenID"
    staff_oidc_issuer: str = ""
    staff_oidc_client_id: str = ""
    staff_oidc_client_secret: SecretStr = SecretStr("")
    staff_oidc_name: str = "OpenID"
    staff_oidc_trusted_domains: str = ""

    def provider(self, *, staff: bool) -> Provider | None:
        name, issuer, client_id, secret = (
            getattr(self, f"{'staff' if staff else 'customer'}_oidc_{key}")
            for key in ("name", "issuer", "client_id", "client_secret")
        )
        domains = tuple(self.staff_oidc_trusted_domains.lower().replace(",", " ").split()) if staff else ()
        return Provider(name, issuer, client_id, secret.get_secret_value(), domains) if issuer else None

    @field_validator("base_url")
    @classmethod
    def _origin(cls, value: str) -> str:
        if not value.startswith(("http://", "https://")):
            raise ValueError("write the portal's whole address, such as https://portal.example.org")
        return value.rstrip("/")

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, value: SecretStr | None) -> SecretStr | None:
        if value and not value.get_secret_value().startswith(("sqlite:///", "postgres")):
            raise ValueError("write postgresql://user:password@host/name or sqlite:///path")
        return value

    @field_validator("mail_from")
    @classmethod
    def _sender(cls, value: str) -> str:
        if value:
            mailbox(value)
        return value

    @field_validator("webhook_urls")
    @classmethod
    def _addresses(cls, value: str) -> str:
        if not all(map(_is_web_address, value.replace(",", " ").split())):
            raise ValueError("write whole addresses, such as https://billing.example.org/events")
        return value

    @field_validator("webhook_secret")
    @classmethod
    def _signing_key(cls, value: SecretStr, info: ValidationInfo) -> SecretStr:
        key = value.get_secret_value().removeprefix("whsec_")
        if info.data.get("webhook_urls") and (len(key) % 4 or not re.fullmatch(r"[A-Za-z0-9+/]{32,}={0,2}", key)):
            raise ValueError("write whsec_ and then the output of `openssl rand -base64 32`")
        return value

    @field_validator("price_sources")
    @classmethod
    def _known_sources(cls, value: str) -> str:
        names = value.lower().replace("_", "-").replace("entso-e", "entsoe").replace(",", " ").split()
        if names != ["none"] and not (names and set(names) <= set(PRICE_SOURCES)):
            raise ValueError(f"write none, or some of {', '.join(PRICE_SOURCES)} in the order in which to ask them")
        return ",".join(names)

    @field_validator("smard_url", "energy_charts_url", "entsoe_url")
    @classmethod
    def _service_address(cls, value: str) -> str:
        if value and (not _is_web_address(value) or "?" in value):
            raise ValueError("write a whole address without a query, such as https://prices.example.org/api")
        return value.rstrip("/")

    @property
    def price_services(self) -> dict[str, str]:
        """The address of each service that is asked for exchange prices, in order."""
        entsoe_url = self.entsoe_url if self.entsoe_token.get_secret_value() else ""
        urls = {"smard": self.smard_url, "energy-charts": self.energy_charts_url, "entsoe": entsoe_url}
        listed = {name: urls[name] for name in self.price_sources.split(",") if urls.get(name)}
        return {name: url for name, url in listed.items() if not self.invented or is_loopback(url)}

    @property
    def webhook_targets(self) -> list[str]:
        return [] if self.rehearsal else self.webhook_urls.replace(",", " ").split()

    @property
    def supplier_source(self) -> str:
        return self.supplier or str(self.data / "supplier.toml")

    @property
    def database(self) -> str:
        return self.database_url.get_secret_value() if self.database_url else f"sqlite:///{self.data / 'portal.db'}"

    @property
    def https(self) -> bool:
        return self.base_url.startswith("https://")


class InventedSettings(Settings):
    """Of an installation whose company and customers are all invented, such as the demo. No variable leads here."""

    invented: ClassVar[bool] = True

    # It asks no price service, unless it is given one on loopback.
    smard_url: str = ""
    energy_charts_url: str = ""
    entsoe_url: str = ""


def is_loopback(url: str) -> bool:
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _is_web_address(url: str) -> bool:
    try:
        return bool(re.match(r"https?://[^/]", url) and urlsplit(url).hostname and urlsplit(url).port != 0)
    except ValueError:
        return False


def file_encoding(file: Path) -> str:
    """Raises `UnicodeError` for a file of which dotenv would pass over a part, and `OSError` for one too large."""
    if not file.is_file():
        return "utf-8"
    if file.stat().st_size > SETTINGS_BYTES:
        raise OSError(f"it is larger than {SETTINGS_BYTES // 10**6} MB")
    with file.open("rb") as stream:
        encoding = encoding_of(stream)
    # PowerShell's >> appends UTF-16 to a file of any encoding.
    if "\0" in file.read_text(encoding).rstrip("\0"):
        raise UnicodeError("it mixes two encodings")
    return encoding


def _as_written(file: Path, encoding: str) -> dict[str, Any]:
    """Credentials in which dotenv would replace a `${…}`. A line that it would skip or cut short is refused."""
    if not file.is_file():
        return {}
    with file.open(encoding=encoding) as stream:
        lines = list(parse_stream(stream))
    overridden = {name.lower() for name, value in os.environ.items() if value}
    credentials = {}
    for line in lines:
        setting = re.match(r"\s*(?:export\s+)?stromportal_(\w+)[ \t]*=?(.*)", line.original.string, re.IGNORECASE)
        if not setting or f"stromportal_{setting[1].lower()}" in overridden:
            continue
        name, value = setting[1].lower(), line.value or ""
        cut_short = re.match(r"""(?!\s*["'])((?!\s#).)*\s#\S""", setting[2])
        if line.error or (name in _CREDENTIALS and (cut_short or re.search(r"[\0-\x1f]", value))):
            mend = ValueError(f"in {file}, put the whole value in single quotes, and write \\' for one within it")
            raise ValidationError.from_exception_data(
                "Settings", [{"type": "value_error", "loc": (name,), "input": None, "ctx": {"error": mend}}]
            )
        if name in _CREDENTIALS:
            credentials[name] = value
    return {
        name: value
        for name, value in credentials.items()
        if "${" in value and not re.fullmatch(r"\$\{\w+(:-[^}]*)?\}", value)
    }


def _kept_by_rehearsal(file: Path, encoding: str) -> dict[str, Any]:
    """In a rehearsal's folder, no variable that was exported for the live installation leads back to that."""
    lines = dotenv_values(file, encoding=encoding) if file.is_file() else {}
    own = {name.lower().removeprefix("stromportal_"): value for name, value in lines.items() if value}
    with suppress(ValidationError):
        if TypeAdapter(bool).validate_python(own.get("rehearsal", False)):
            given = {name: own[name] for name in ("database_url", "supplier", "base_url", "secret") if name in own}
            return {"rehearsal": True, "database_url": None, "supplier": None} | given
    return {}


def data_folder(data: Path | None = None) -> Path:
    return data or Path(os.environ.get("STROMPORTAL_DATA") or "data")


def load_settings(data: Path | None = None, supplier: str | None = None) -> Settings:
    """A command's flags win over the environment, and that over the file."""
    folder = data_folder(data)
    file = folder / SETTINGS_FILE
    encoding = file_encoding(file)
    given = _as_written(file, encoding) | _kept_by_rehearsal(file, encoding)
    settings = Settings(_env_file=file, _env_file_encoding=encoding, data=folder, **given)
    return settings.model_copy(update={"supplier": supplier}) if supplier else settings

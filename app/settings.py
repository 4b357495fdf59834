"""How this installation runs: `STROMPORTAL_*` variables, then `settings.env` in the data folder."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

SETTINGS_FILE = "settings.env"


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
    mail_from: str = ""
    trusted_proxies: str = "127.0.0.1,::1"
    requests_per_minute: int = Field(default=600, ge=0)
    operator_token: SecretStr = SecretStr("")
    log_level: Literal["info", "warning"] = "info"

    webhook_urls: str = ""
    webhook_secret: SecretStr = Field(default=SecretStr(""), validate_default=True)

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

    @field_validator("webhook_urls")
    @classmethod
    def _addresses(cls, value: str) -> str:
        if not all(re.match(r"https?://[^/]", url) for url in value.replace(",", " ").split()):
            raise ValueError("write whole addresses, such as https://billing.example.org/events")
        return value

    @field_validator("webhook_secret")
    @classmethod
    def _signing_key(cls, value: SecretStr, info: ValidationInfo) -> SecretStr:
        key = value.get_secret_value().removeprefix("whsec_")
        if info.data.get("webhook_urls") and (len(key) % 4 or not re.fullmatch(r"[A-Za-z0-9+/]{32,}={0,2}", key)):
            raise ValueError("write whsec_ and then the output of `openssl rand -base64 32`")
        return value

    @property
    def webhook_targets(self) -> list[str]:
        return self.webhook_urls.replace(",", " ").split()

    @property
    def supplier_source(self) -> str:
        return self.supplier or str(self.data / "supplier.toml")

    @property
    def database(self) -> str:
        return self.database_url.get_secret_value() if self.database_url else f"sqlite:///{self.data / 'portal.db'}"

    @property
    def https(self) -> bool:
        return self.base_url.startswith("https://")


def data_folder(data: Path | None = None) -> Path:
    return data or Path(os.environ.get("STROMPORTAL_DATA") or "data")


def load_settings(data: Path | None = None, supplier: str | None = None) -> Settings:
    """A command's flags win over the environment, and that over the file."""
    folder = data_folder(data)
    settings = Settings(_env_file=folder / SETTINGS_FILE, _env_file_encoding="utf-8-sig", data=folder)
    return settings.model_copy(update={"supplier": supplier}) if supplier else settings

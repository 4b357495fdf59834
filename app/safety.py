"""Settings that `serve` and `worker` refuse, each with its mend."""

import ssl
import stat
from collections.abc import Iterator
from ipaddress import ip_address
from urllib.parse import urlsplit

from app.settings import SETTINGS_FILE, Settings

SHORTEST_SECRET = 32
FEWEST_DIFFERENT_CHARACTERS = 8


def _is_this_machine(host: str | None) -> bool:
    try:
        return ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"


def _is_in_clear(url: str) -> bool:
    return url.startswith("http://") and not _is_this_machine(urlsplit(url).hostname)


def _is_weak(secret: str) -> bool:
    return len(secret) < SHORTEST_SECRET or len(set(secret)) < FEWEST_DIFFERENT_CHARACTERS


def _unreadable_ca(settings: Settings, name: str, file: str) -> Iterator[str]:
    if file:
        try:
            ssl.create_default_context(cafile=settings.data / file)
        except OSError:
            yield f"STROMPORTAL_{name}: no certificate can be read from {settings.data / file}. Name the CA's PEM file."


def unsafe_mail_settings(settings: Settings) -> Iterator[str]:
    if settings.smtp_security == "none" and not _is_this_machine(settings.smtp_host):
        yield "STROMPORTAL_SMTP_SECURITY=none sends sign-in codes unencrypted. Use starttls or tls."
    yield from _unreadable_ca(settings, "SMTP_CA_FILE", settings.smtp_ca_file)


def unsafe_settings(settings: Settings) -> Iterator[str]:
    if _is_weak(settings.secret.get_secret_value()):
        yield "STROMPORTAL_SECRET can be guessed. Use the output of `openssl rand -hex 32`."
    if (token := settings.operator_token.get_secret_value()) and _is_weak(token):
        yield "STROMPORTAL_OPERATOR_TOKEN can be guessed. Use the output of `openssl rand -hex 32`."
    for name, urls in (
        ("BASE_URL", [settings.base_url]),
        ("WEBHOOK_URLS", settings.webhook_targets),
        ("CUSTOMER_OIDC_ISSUER", [settings.customer_oidc_issuer]),
        ("STAFF_OIDC_ISSUER", [settings.staff_oidc_issuer]),
    ):
        if any(map(_is_in_clear, urls)):
            yield f"STROMPORTAL_{name} sends personal data unencrypted. Use https://; http:// is only for this machine."
    yield from unsafe_mail_settings(settings)
    yield from _unreadable_ca(settings, "WEBHOOK_CA_FILE", settings.webhook_ca_file)
    if "*" in settings.trusted_proxies or "/0" in settings.trusted_proxies:
        yield "STROMPORTAL_TRUSTED_PROXIES lets anyone claim any address. Name your proxy's address or network."
    file = settings.data / SETTINGS_FILE
    if file.exists() and file.stat().st_mode & stat.S_IRWXO:
        yield f"Every user of this machine can read {file}. Run `chmod 600 {file}`."

"""Mail settings as operators write them, and what `check --mail` says of them."""

import json
import socket
from email import message_from_bytes, policy
from unittest.mock import patch

import pytest

from app.platform.outbox import Undeliverable
from app.platform.post import mail, smtp
from app.safety import unsafe_settings
from app.settings import Settings, load_settings
from tests.support.commands import stromportal
from tests.support.private_ca import server_tls
from tests.support.site import load_example
from tests.support.smtp import MailServer


@pytest.fixture
def check(tmp_path):
    def run(server, *flags, to="ich@example.org", **settings):
        settings = {"smtp_host": "127.0.0.1", "smtp_port": server.port, "smtp_security": "none"} | settings
        lines = [f"STROMPORTAL_{name.upper()}={value}\n" for name, value in settings.items()]
        (tmp_path / "settings.env").write_text("".join(lines), encoding="utf-8")
        return stromportal("check", "--data", tmp_path, "--supplier", "musterstadt", "--mail", to, *flags)

    with patch("app.supplier.loading.load", load_example):
        yield run


@pytest.mark.parametrize(("left_out", "security"), [("LOGIN", "starttls"), ("PLAIN", "tls")])
def test_a_named_sender_and_a_login_beyond_ascii_work_with_a_private_ca(check, tmp_path, left_out, security):
    tls = {"tls_context" if security == "starttls" else "ssl_context": server_tls(tmp_path / "ca.pem")}
    user, password = "büro", "§ä$x#1${y}€"
    settings = {"smtp_security": security, "smtp_user": user, "smtp_password": password}
    with MailServer((user, password), auth_exclude_mechanism=[left_out], **tls) as server:
        assert "STROMPORTAL_SMTP_CA_FILE" in check(server, **settings).output
        settings |= {"smtp_ca_file": "ca.pem", "mail_from": '"Stadtwerke Süd, Vertrieb <service@süd.example.org>"'}
        assert "STROMPORTAL_SMTP_PASSWORD" in check(server, **settings | {"smtp_password": "§"}).output
        result = check(server, to="ich@straße.example.org", **settings)
    assert result.exit_code == 0, result.output
    (sent,) = server.mails
    assert sent.message["From"].addresses[0].display_name == "Stadtwerke Süd, Vertrieb"
    assert (server.senders, sent.to) == (["service@xn--sd-xka.example.org"], "ich@xn--strae-oqa.example.org")


def test_each_failure_is_named_with_its_mend(check, tmp_path):
    def problem(server, **settings):
        result = check(server, "--json", **settings)
        told = json.loads(result.stdout)
        assert (result.exit_code, told["ok"], told["mail"]["sent"]) == (1, False, False)
        return told["mail"]["problem"]

    with MailServer() as server:
        for step, answer, expected in (
            ("MAIL", "530 5.7.0 Must issue a STARTTLS command first", "security"),
            ("MAIL", "530 5.7.0 Authentication required", "login"),
            ("MAIL", "550 not you", "sender"),
            ("MAIL", "552 5.3.4 too big", "content"),
            ("RCPT", "553 5.7.1 <a@example.org>: Sender address rejected: not owned by user", "sender"),
            ("RCPT", "554 5.7.1 Relay access denied", "relay"),
            ("RCPT", "550 5.1.1 User unknown in relay recipient table", "recipient"),
            ("RCPT", "450 greylisted", "busy"),
            ("DATA", "554 5.7.1 spam", "content"),
            ("DATA", "451 later", "busy"),
        ):
            server.answers = {step: answer}
            assert problem(server) == expected, answer
        server.answers = {}
        assert problem(server, smtp_security="tls") == problem(server, smtp_security="starttls") == "security"
        assert problem(server, smtp_ca_file="missing.pem") == "settings"
        with patch("socket.getaddrinfo", side_effect=socket.gaierror(-2, "Name or service not known")):
            assert problem(server) == "host"
        assert json.loads(check(server, "--json").stdout)["mail"] == {"to": "ich@example.org", "sent": True}
        assert check(server, to="nobody").exit_code == 2
        server.stop()
        assert problem(server) == "connection"
        assert "STROMPORTAL_SMTP_PORT" in check(server).output
    with MailServer(ssl_context=server_tls(tmp_path / "ca.pem")) as server, patch.object(smtp, "TIMEOUT_SECONDS", 0.1):
        result = check(server, smtp_security="starttls")
        assert "STROMPORTAL_SMTP_SECURITY" in result.output


def test_names_and_addresses_arrive_as_they_were_written():
    company = load_example("musterstadt").company
    company = company.model_copy(update={"name": 'Werke "Süd",\nGmbH', "email": "Service <info@süd.example.org>"})
    long = "Stadtwerke Musterstadt, Gesellschaft fuer Energie, Wasser und Verkehr mbH (Kundenservice)"
    for mail_from, name, address in (
        ("", 'Werke "Süd", GmbH', "info@xn--sd-xka.example.org"),
        ("portal@localhost", 'Werke "Süd", GmbH', "portal@localhost"),
        ('"Werke, \\"Nord\\"" <a@example.org>', 'Werke, "Nord"', "a@example.org"),
        ('"Werke <a@example.org>"', "Werke", "a@example.org"),
        (f"{long} <a@example.org>", long, "a@example.org"),
        (f"Ü{long} <a@example.org>", f"Ü{long}", "a@example.org"),
    ):
        built = mail.headed(Settings(mail_from=mail_from), company, "du@müller.example.org", "Betreff")
        read = message_from_bytes(built.as_bytes(), policy=policy.default)
        (sender,) = read["From"].addresses
        # Python's reader puts a space between the encoded words of a long name.
        assert (sender.display_name.replace(" ", ""), sender.addr_spec) == (name.replace(" ", ""), address)
        assert (read["To"], read["Reply-To"]) == ("du@xn--mller-kva.example.org", "info@xn--sd-xka.example.org")
    with pytest.raises(Undeliverable):
        mail.headed(Settings(), company, "müller@example.org", "Betreff")


def test_settings_that_cannot_work_are_refused_with_the_mend(tmp_path):
    file = tmp_path / "settings.env"
    for line, mend in (
        ("MAIL_FROM=Stadtwerke", "Stadtwerke <service@example.org>"),
        ("MAIL_FROM=a@example.org, b@example.org", "one address"),
        ("MAIL_FROM=büro@example.org", "before the @"),
        ('MAIL_FROM="Werke, Süd" <a@example.org>', "single quotes"),
        ("SMTP_PASSWORD=top #secret", "single quotes"),
        ('SMTP_PASSWORD="topsecret', "single quotes"),
        ('SMTP_PASSWORD="top\\tsecret"', "single quotes"),
        ("WEBHOOK_URLS=https://example.org:port/", "whole addresses"),
    ):
        file.write_text(f"STROMPORTAL_{line}\n", encoding="utf-8")
        result = stromportal("check", "--data", tmp_path, "--supplier", "musterstadt")
        assert result.exit_code == 1
        assert f"STROMPORTAL_{line.partition('=')[0]}" in result.output
        assert mend in result.output
        assert "secret" not in result.output
    for written, meant in (("'a #b\"'", 'a #b"'), ("a # a remark", "a"), ("${OTHER}", "b"), ("a${OTHER}", "a${OTHER}")):
        file.write_text(f"OTHER=b\nSTROMPORTAL_SMTP_PASSWORD={written}\n")
        assert load_settings(tmp_path).smtp_password.get_secret_value() == meant
    refusals = " ".join(unsafe_settings(Settings(data=tmp_path, smtp_ca_file="none", webhook_ca_file="settings.env")))
    assert "STROMPORTAL_SMTP_CA_FILE" in refusals
    assert "STROMPORTAL_WEBHOOK_CA_FILE" in refusals

"""The commands that set up and run an installation, as real processes."""

import json
import stat

from tests.support.commands import served, stromportal
from tests.support.smtp import MailServer
from tests.support.visitor import Visitor


def test_from_init_to_a_code_in_the_mail(tmp_path):
    data = tmp_path / "data"
    assert stromportal("init", "--data", data).exit_code == 0
    assert stat.S_IMODE((data / "settings.env").stat().st_mode) == 0o600
    assert "set up already" in stromportal("init", "--data", data).output
    assert stromportal("check", "--data", data).exit_code == 0
    assert "as admin" in stromportal("staff", "add", "Chefin@example.org", "--data", data).output
    assert json.loads(stromportal("daily", "--data", data, "--json").stdout)["abandoned orders erased"] == {
        "done": 0,
        "failed": 0,
    }

    with MailServer() as smtp, served("serve", "--data", data, smtp=smtp) as server:
        visitor = Visitor(server.url)
        assert visitor.get("/healthz").status == 200
        assert visitor.get("/demo").status == 404
        visitor.get("/verwaltung").submit("Code schicken", email="chefin@example.org")
        assert smtp.wait_for(1)[0].to == "chefin@example.org"


def test_serve_says_how_to_set_up(tmp_path):
    result = stromportal("serve", "--data", tmp_path)
    assert result.exit_code == 1
    assert "stromportal init" in result.output


def test_a_bad_setting_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("STROMPORTAL_SMTP_PORT", "many")
    result = stromportal("daily", "--data", tmp_path)
    assert result.exit_code == 1
    assert "STROMPORTAL_SMTP_PORT" in result.output

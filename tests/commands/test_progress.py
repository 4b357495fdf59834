"""Long commands say how far they are, on standard error."""

import io
import json

from app.cli.progress import Display
from app.platform import progress
from tests.support.commands import stromportal
from tests.support.files import CONTRACTS


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_terminal_has_one_line_which_is_erased_at_the_end():
    display = Display(terminal := Terminal())
    with progress.watched_by(display.follow), progress.stage("Daily run"):
        for _bill in progress.counted("ab", "bills"):
            display.draw()
    first, second, blank = filter(None, terminal.getvalue().split("\r"))
    assert (first[-23:], second[-23:]) == ("Daily run: bills 0 of 2", "Daily run: bills 1 of 2")
    assert blank == " " * len(second)


def test_each_long_command_reports_and_its_json_stays_clean(tmp_path, monkeypatch):
    follow = Display.follow
    monkeypatch.setattr(Display, "follow", lambda display, stages: (follow(display, stages), display.draw()))
    monkeypatch.setenv("STROMPORTAL_DATA", str(tmp_path / "data"))
    stromportal("init", "--supplier", "bad-lauterberg")
    (file := tmp_path / "old.csv").write_text(CONTRACTS)
    for expected, *command in (
        ("Reading old.csv", "import", "contracts", file),
        ("Daily run", "daily"),
        ("Auditing contracts 0 of 2", "audit"),
        ("journal.csv", "export", "invoices", "--to", tmp_path),
    ):
        result = stromportal(*command, "--json")
        assert expected in result.stderr
        assert json.loads(result.stdout)
    shown = stromportal("backup", tmp_path / "backup.zip", "--test").stderr
    assert "Packing" in shown
    assert "Test restore: Copying rows" in shown

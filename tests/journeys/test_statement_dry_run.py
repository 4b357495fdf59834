import json
import shutil
from pathlib import Path

from sqlmodel import select

from app.collection.models import BankLine
from tests.support.commands import stromportal
from tests.support.files import take_over

FILES = Path(__file__).parents[1] / "files" / "bank"


def test_a_dry_run_finds_what_the_import_finds(open_site, monkeypatch, tmp_path):
    site = open_site("musterstadt")
    take_over(site, (FILES / "setup-contracts.csv").read_bytes())
    site.as_environment(monkeypatch)
    # An equal payment of the same day, in a later file
    later = tmp_path / "later.csv"
    later.write_bytes((FILES / "commerzbank-text.csv").read_bytes().replace(b"70020022", b"70030033"))
    exports = Path(shutil.make_archive(tmp_path / "exports", "zip", FILES / "exports"))
    results = []
    for path in dict.fromkeys([FILES / "commerzbank-text.csv", later, exports, *sorted(FILES.glob("*.*"))]):
        stored = len(site.rows(select(BankLine)))
        dry = stromportal("import", "statement", path, "--json", "--dry-run")
        assert len(site.rows(select(BankLine))) == stored
        real = stromportal("import", "statement", path, "--json")
        if dry.exit_code:
            assert (real.exit_code, real.output) == (dry.exit_code, dry.output)
            continue
        results.append(found := json.loads(dry.stdout))
        if refusal := found.pop("refusal"):
            assert refusal in real.output
            real = stromportal("import", "statement", path, "--json", "--confirm")
        assert json.loads(real.stdout) == found
    assert [each["matched"] for each in results[:2]] == [1, 1]

"""`export datev` and the download, on what release 0.1.0 stored."""

import errno
import io
import json
import zipfile
from datetime import date

from app.accounting import closing
from app.accounting.datev import batches, bookings
from app.formats import datev as writer
from tests.resilience.test_keeping import RELEASED, restored
from tests.stories.datev import posted_like_the_close
from tests.support import datev
from tests.support.commands import stromportal
from tests.support.site import SECRET, Site

MONTH, NAME = "2026-11", "EXTF_Buchungsstapel_2026-11"
OWN = '\n[accounting]\nchart = "SKR04"\nadviser = 29098\nclient = 55003\nfirst_month = 12\naccount_length = 5\n'


def test_a_month_from_preliminary_to_final(databases, tmp_path, monkeypatch):
    engine, folder, file = (
        restored(RELEASED[0], tmp_path, databases.new_url(), monkeypatch),
        tmp_path / "out",
        tmp_path / "supplier.toml",
    )

    monkeypatch.setenv("STROMPORTAL_SECRET", SECRET)

    def export(*more):
        return stromportal("export", "datev", "--data", tmp_path, "--to", folder, *more)

    def in_folder():
        return {each.name: each.read_bytes() for each in folder.iterdir()}

    everything = json.loads(export("--json").stdout)
    assert everything["files"] == everything["preliminary"] == sorted(in_folder())
    assert everything["missing"] == ["accounting.adviser", "accounting.client"]
    assert "accounting.adviser, accounting.client: Missing" in stromportal("check", "--data", tmp_path).stdout
    before = in_folder()
    preliminary = datev.read(before[f"{NAME}_VORLAEUFIG.csv"])
    assert (preliminary.header["label"], preliminary.header["year"]) == ("VORLÄUFIG 11/2026", "20260101")
    assert (export("--month", "11.2026").exit_code, export("--month", "2001-01").stdout) == (
        2,
        "There are no bookings in 2001-01.\n",
    )

    def disk_full(*_arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(bookings, "of_movement", disk_full)
        assert "No space left" in export().output
    assert in_folder() == before

    with Site(tmp_path, engine, file) as site:
        assert posted_like_the_close(site.portal) == datev.post(map(datev.read, before.values()))
        page = site.staff().get(f"/verwaltung/abschluss/{MONTH}")
        assert datev.read(page.click("Vorläufigen Stapel").response.content).rows == preliminary.rows
        closing.close_through(site.portal, date.fromisoformat(f"{MONTH}-01"), by="admin@example.org")
        assert f"Removed {NAME}_VORLAEUFIG.csv" in export("--month", MONTH).stdout
        assert set(in_folder()) ^ set(before) == {f"{NAME}.csv", f"{NAME}_VORLAEUFIG.csv"}
        final, page = in_folder()[f"{NAME}.csv"], page.visitor.get(page.path)
        assert datev.read(final).rows == preliminary.rows
        assert page.click("Buchungsstapel herunterladen").response.content == final

        with monkeypatch.context() as patch:
            patch.setattr(writer, "MOST_BOOKINGS", len(preliminary.rows) - 1)
            archive = zipfile.ZipFile(io.BytesIO(page.click("Buchungsstapel herunterladen").response.content))
        assert archive.namelist() == [f"{NAME}.csv", f"{NAME}_Teil2.csv"]
        assert [row for name in archive.namelist() for row in datev.read(archive.read(name)).rows] == preliminary.rows

        site.portal.settings = site.settings.model_copy(update={"rehearsal": True})
        with site.portal.reading() as ctx:
            name, content = next(batches.of_month(ctx, date.fromisoformat(f"{MONTH}-01")))
            assert (name, datev.read(b"".join(content)).header["label"]) == (f"PROBE-{NAME}.csv", "PROBE 11/2026")
    engine.dispose()

    file.write_text(file.read_text() + OWN)
    assert "stand-in" not in export("--month", MONTH).stdout
    own = datev.read(in_folder()[f"{NAME}.csv"])
    assert [own.header[name] for name in ("adviser", "client", "year", "chart")] == ["29098", "55003", "20251201", "04"]
    assert datev.post([own])[38060] == datev.post([preliminary])[1776] != 0
    file.write_text(file.read_text() + "accounts = { bank = 12100 }\n")
    result = stromportal("check", "--data", tmp_path)
    assert (result.exit_code, "accounting.accounts.bank" in result.stdout) == (1, True)

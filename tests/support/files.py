"""Files as an old billing system exports them, for the `bad-lauterberg` example."""

import csv
import io
import time

from tests.support.commands import stromportal

HEADER = (
    "Vertragskonto;Kundennummer;Vorname;Nachname;Straße;Hausnummer;PLZ;Ort;E-Mail;Tarif;Vertragsschluss;Lieferbeginn;"
    "Zählernummer;Zählerstand;Ablesedatum;Jahresverbrauch;Abschlag;IBAN;Mandatsreferenz;Mandatsdatum;Saldo"
)
CONTRACTS = f"""{HEADER}
00700101;000501;Käthe;Großmann;Tannenstieg;4b;37431;Bad Lauterberg;kaethe@example.org;natur;17.03.2019;01.04.2019;\
00880011;30500;30.11.2026;3000;75,00;DE89 3704 0044 0532 0130 00;ALT-501;17.03.2019;
00700102;000502;René;Öztürk;Talblick;1;37431;Bad Lauterberg;;natur;02.06.2023;01.07.2023;\
1ESY1160000002;4100;30.06.2026;1400;41,50;;;;1.234,56
"""
# With headings that the portal does not know, and what staff make of each
OLD_EXPORT = """VKONT;NAME1;VST_ANSCHR;VST_PLZ;VST_ORT;PRODUKT;ABSCHL_DAT;EINZUG;AUSZUG;GERAET;JVP;ABS_BETR;BANK
8000101;Krüger;Erlenweg 4;12345;Musterstadt;natur;10.05.2024;01.06.2024;31.12.9999;1ABC008001;2.500;80,00;\
DE02120300000000202051
8000202;Groß;Gut Hohenholz;12345;Musterstadt;natur;10.05.2024;01.06.2024;01.01.1753;1ABC008002;1.900;64,00;
2 Verträge;;;;;;;;;;4.400;144,00;
"""
OLD_EXPORT_COLUMNS = (
    *("account", "last_name", "street", "postcode", "city", "tariff", "concluded", "supply_from", "end_date"),
    *("meter", "yearly_kwh", "instalment", ""),
)


def mscons(*messages):
    """Each message is a check ID and the segments of its body."""
    segments = ["UNB+UNOC:3+9900000000003:500+9900000000010:500+261210:0800+7++VL"]
    for number, (check_id, body) in enumerate(messages, 1):
        own = [f"UNH+{number}+MSCONS:D:04B:UN:2.4c", f"RFF+Z13:{check_id}", "UNS+D", *body]
        segments += [*own, f"UNT+{len(own) + 1}+{number}"]
    return "".join(f"{segment}'" for segment in [*segments, f"UNZ+{len(messages)}+7"]).encode()


def meter_value(meter, kwh, moment="202612092300", *, obis="1-1?:1.8.0", quality=220):
    return [
        "LOC+172+DE1",
        f"RFF+MG:{meter}",
        "LIN+1",
        f"PIA+5+{obis}:SRW",
        f"QTY+{quality}:{kwh}",
        f"DTM+7:{moment}?+00:303",
    ]


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig")), delimiter=";"))


def dry_run(folder, kind, content, *options):
    (folder / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return stromportal("import", kind, folder / "file", "--dry-run", "--json", "--data", folder / "none", *options)


def _when_done(site, page):
    """A worker in another process may have taken the job."""
    site.worker.empty_outbox()
    for _try in range(1200):
        if "Aktualisieren" not in (page := page.visitor.get(page.path)).text:
            break
        time.sleep(0.05)
    return page


def preview(site, content, kind="contracts"):
    content = content if isinstance(content, bytes) else content.encode()
    page = (
        site.staff().get("/verwaltung/austausch").submit("Datei prüfen", kind=kind, files={"file": ("a.csv", content)})
    )
    return _when_done(site, page)


def take_over(site, content=CONTRACTS, kind="contracts"):
    page = preview(site, content, kind).submit("Jetzt übernehmen")
    page = _when_done(site, page)
    assert page.title == "Übernommen", page.text
    return page

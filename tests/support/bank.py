"""The supplier's bank: reads the files that it is given, and writes statements."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from xml.sax.saxutils import escape

from lxml import etree

PAYER = "DE02120300000000202051"


@dataclass
class Line:
    euros: str
    day: date
    text: str = ""
    name: str = "Erika Müller"
    end_to_end_id: str = ""
    mandate: str = ""
    reason: str = ""
    original: str = ""
    reference: str = ""
    reversal: bool = False

    @property
    def run(self):
        return self.end_to_end_id.rpartition("-")[0]

    @property
    def amount(self):
        return Decimal(self.euros)


def camt(account, lines, *, version="053.001.08", opening=0):
    def optional(template, value):
        return template.format(escape(value)) if value else ""

    def signed(amount):
        return f'<Amt Ccy="EUR">{abs(amount)}</Amt><CdtDbtInd>{"DBIT" if amount < 0 else "CRDT"}</CdtDbtInd>'

    old = version.endswith("02")
    entries = "".join(
        f"<Ntry>{signed(line.amount)}{'<RvslInd>true</RvslInd>' * line.reversal}"
        f"<Sts>{'BOOK' if old else '<Cd>BOOK</Cd>'}</Sts>\n"
        f"<BookgDt><Dt>{line.day}</Dt></BookgDt>"
        + optional("<AcctSvcrRef>{}</AcctSvcrRef>", line.reference)
        + "<NtryDtls><TxDtls><Refs>"
        + optional("<EndToEndId>{}</EndToEndId>", line.end_to_end_id)
        + optional("<MndtId>{}</MndtId>", line.mandate)
        + "</Refs>"
        + optional('<AmtDtls><InstdAmt><Amt Ccy="EUR">{}</Amt></InstdAmt></AmtDtls>', line.original)
        + "<RltdPties>"
        + optional("<Dbtr><Nm>{}</Nm></Dbtr>" if old else "<Dbtr><Pty><Nm>{}</Nm></Pty></Dbtr>", line.name)
        + optional(f"<DbtrAcct><Id><IBAN>{PAYER}</IBAN></Id></DbtrAcct>", line.name)
        + f"</RltdPties><RmtInf><Ustrd>{escape(line.text)}</Ustrd></RmtInf>"
        + optional("<RtrInf><Rsn><Cd>{}</Cd></Rsn></RtrInf>", line.reason)
        + "</TxDtls></NtryDtls></Ntry>\n"
        for line in lines
    )
    balances = "".join(
        f"<Bal><Tp><CdOrPrtry><Cd>{kind}</Cd></CdOrPrtry></Tp>{signed(amount)}</Bal>"
        for kind, amount in (("OPBD", opening), ("CLBD", opening + sum(line.amount for line in lines)))
    )
    report = {"052": "Rpt", "053": "Stmt", "054": "Ntfctn"}[version[:3]]
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.{version}">'
        f"<BkToCstmr><{report}><Acct><Id><IBAN>{account}</IBAN></Id></Acct>{balances}\n{entries}</{report}>"
        "</BkToCstmr></Document>"
    ).encode()


def mt940(account, lines):
    def signed(amount, between):
        return f"{'D' if amount < 0 else 'C'}{between}{abs(amount):.2f}".replace(".", ",")

    rows = [":20:STARTUMS", f":25:{account[4:12]}/{account[12:].lstrip('0')}", ":28C:1", ":60F:C260101EUR0,00"]
    for line in lines:
        rows += [
            f":61:{line.day:%y%m%d%m%d}{signed(line.amount, 'R')}N051NONREF{line.reference and '//' + line.reference}",
            f":86:166?00GUTSCHRIFT?20SVWZ+{line.text[:22]}\r\n?21{line.text[22:]}?31{PAYER}?32{line.name}",
        ]
    closing = signed(sum(line.amount for line in lines), "260101EUR")
    return "\r\n".join([*rows, f":62F:{closing}", "-"]).encode("cp1252")


def bank_csv(account, lines):
    header = "Auftragskonto;Buchungstag;Verwendungszweck;Beguenstigter/Zahlungspflichtiger;Kontonummer/IBAN;Betrag;Info"
    rows = (
        f'{account};{line.day:%d.%m.%y};"{line.text}";{line.name};{PAYER};{line.euros.replace(".", ",")};Umsatz gebucht'
        for line in lines
    )
    return "\r\n".join([header, *rows, ""]).encode("cp1252")


def status_report(run, *, rejected=(), whole="", batch="", version="001.10"):
    """pain.002. `rejected` are end-to-end IDs with their reasons; `whole` is the reason for the file or its `batch`."""

    def status(tag, reason):
        return f"<{tag}>RJCT</{tag}><StsRsnInf><Rsn><Cd>{reason}</Cd></Rsn></StsRsnInf>"

    items = "".join(
        f"<TxInfAndSts><OrgnlEndToEndId>{name}</OrgnlEndToEndId>{status('TxSts', reason)}</TxInfAndSts>"
        for name, reason in rejected
    )
    of_file = (
        status("GrpSts", whole) if whole and not batch else f"<GrpSts>{'PART' if items or whole else 'ACCP'}</GrpSts>"
    )
    of_batch = status("PmtInfSts", whole) if whole and batch else ""
    details = f"<OrgnlPmtInfAndSts><OrgnlPmtInfId>{batch or run}</OrgnlPmtInfId>{of_batch}{items}</OrgnlPmtInfAndSts>"
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.002.{version}">'
        "<CstmrPmtStsRpt><GrpHdr><MsgId>STATUS-1</MsgId><CreDtTm>2027-01-12T08:00:00</CreDtTm></GrpHdr>"
        f"<OrgnlGrpInfAndSts><OrgnlMsgId>{run}</OrgnlMsgId><OrgnlMsgNmId>pain.008.001.08</OrgnlMsgNmId>{of_file}"
        f"</OrgnlGrpInfAndSts>{details if items or batch else ''}</CstmrPmtStsRpt></Document>"
    ).encode()


def collective(account, euros, day, lines, *, charge="", reversal=False):
    """A camt.054 with one entry for all `lines`, each of them with that `charge` beside its amount."""
    details = "".join(
        f"<TxDtls><Refs><EndToEndId>{line.end_to_end_id}</EndToEndId><MndtId>{line.mandate}</MndtId></Refs>"
        f'<Amt Ccy="EUR">{abs(line.amount)}</Amt>'
        + (f'<Chrgs><Rcrd><Amt Ccy="EUR">{charge}</Amt></Rcrd></Chrgs>' if charge else "")
        + (f"<RtrInf><Rsn><Cd>{line.reason}</Cd></Rsn></RtrInf>" if line.reason else "")
        + "</TxDtls>"
        for line in lines
    )
    return (
        f"<Document><BkToCstmr><Ntfctn><Acct><Id><IBAN>{account}</IBAN></Id></Acct>"
        f'<Ntry><Amt Ccy="EUR">{euros.lstrip("-")}</Amt><CdtDbtInd>{"DBIT" if "-" in euros else "CRDT"}</CdtDbtInd>'
        f"<RvslInd>{str(reversal).lower()}</RvslInd><BookgDt><Dt>{day}</Dt></BookgDt><NtryDtls>{details}</NtryDtls>"
        "</Ntry></Ntfctn></BkToCstmr></Document>"
    ).encode()


def found(element, path):
    return element.findtext("/".join(f"{{*}}{name}" for name in path.split("/")))


def debits(content):
    """Each debit of a pain.008 file, as the line that the bank would book."""
    return [
        Line(
            found(item, "InstdAmt"),
            date.fromisoformat(found(item.getparent(), "ReqdColltnDt")),
            found(item, "RmtInf/Ustrd"),
            found(item, "Dbtr/Nm"),
            found(item, "PmtId/EndToEndId"),
            found(item, "DrctDbtTx/MndtRltdInf/MndtId"),
        )
        for item in etree.fromstring(content).iter("{*}DrctDbtTxInf")
    ]


def create_run(site, button="Lastschriftdatei erstellen"):
    return site.staff().get("/verwaltung/zahllaeufe").submit(button)


def collect(site):
    """Create a run, hand it in, and return its debits."""
    page = create_run(site)
    assert not page.errors, page.errors
    content = page.click("Datei herunterladen").response.content
    page.submit("Ist bei der Bank eingereicht")
    return debits(content)


def upload(site, *lines, content=None):
    content = content or camt(site.supplier.company.iban, lines)
    return site.staff().get("/verwaltung/bank").submit("Einlesen", files={"file": ("auszug", content)})

"""Why money came back, as an ISO 20022 code, however the bank says it."""

import re

from app.rules.names import plain_words

# The code for a reason that is given in no known way.
UNKNOWN = "NARR"

# The German banks' numbers, as in MT940's subfield 34. 917 stands for RR01 to RR04.
_NUMBERS = {
    "901": "AC01", "902": "AC04", "903": "AC06", "904": "AG01", "905": "AG02", "906": "AM04", "907": "AM05",
    "908": "BE04", "909": "MD01", "910": "MD02", "911": "FF01", "912": "MD06", "913": "MD07", "914": "MS03",
    "915": "RC01", "916": "TM01", "917": "RR04", "918": "SL01", "928": "BE05", "930": "AC13",
}  # fmt: skip
_CODE = re.compile(r"\b(?:(?:AC|AG|AM|BE|DT|DU|ED|FF|MD|MS|RC|RR|SL|TM)[0-9]{2}|CNOR|DNOR|FOCR)\b")
# Over `plain_words` without the spaces, since banks break lines inside words. The first that fits counts.
_WORDS = {
    "MD06": "widerspruch|widersprochen|erstattungsverlangen|refundrequest",
    "MD02": "mandats?(daten|information(en)?)?(fehlerhaft|unvollstandig)|(fehlerhaftes?|unvollstandiges?)mandat",
    "MD01": "kein(gultiges)?mandat|mandat(ist)?(ungultig|widerrufen|fehlt)|keineeinzugsermachtigung|no(valid)?mandate",
    "MD07": "verstorben|deceased",
    "AC04": "konto(ist|wurde)?(aufgelost|erloschen|geschlossen)|accountclosed|closedaccount",
    "AC06": "konto(ist|wurde)?(furlastschriften)?gesperrt|kontosperre|accountblocked|blockedaccount",
    "AC01": "(iban|kontonummer)(ist)?(fehlerhaft|ungultig|falsch)|(fehlerhafte|ungultige|falsche)(iban|kontonummer)",
    "AC13": "(zahler|zahlungspflichtiger?)ist(ein)?verbraucher",
    "AG01": "zahlungsart.{0,25}(unzulassig|nichtzugelassen)",
    "SL01": "spezifische(dienstleistung|rservice)|lastschriftsperre",
    "MS02": "(ruckgabe|ablehnung)durch(den)?(zahler|zahlungspflichtigen|kunden)",
    "AM04": "mangelsdeckung|(keine|fehlende|unzureichende)(konto)?deckung|deckungungenugend|nichtgedeckt"
    "|insufficientfunds",
    "AM05": "doppeleinreichung",
    "TM01": "cutoff",
    "MS03": "sonstige(grunde|rgrund)|nichtspezifiziert|notspecified",
}


def reason_of(text: str, *, number: str = "") -> str:
    """A number counts before a code in the text, and that before words."""
    if number in _NUMBERS:
        return _NUMBERS[number]
    if code := _CODE.search(text):
        return code[0]
    letters = "".join(plain_words(text))
    return next((code for code, words in _WORDS.items() if re.search(words, letters)), UNKNOWN)

"""What a meter's operator sends."""

from tests.support.files import meter_value


def message(number, body, *, written="202612160700", check_id="13017", cancels=""):
    head = [f"BGM+7+{number}+{1 if cancels else 9}", f"DTM+137:{written}?+00:303"]
    head += [f"RFF+ACW:{cancels}", "RFF+Z13:13006"] if cancels else [f"RFF+Z13:{check_id}"]
    return [*head, "NAD+MS+9900000000010::293", "UNS+D", *body]


def cancellation(number):
    return message(f"S-{number}", ["LOC+172"], cancels=number)


def smart_value(location, kwh, moment="202612092300"):
    return [f"LOC+172+{location}", "RFF+AGK:cfg-1", *meter_value("", kwh, moment, obis="1-65?:1.8.0")[2:]]


def interchange(*messages):
    segments = ["UNB+UNOC:3+9900000000010:500+9900000000027:500+261216:0700+7++VL"]
    for number, body in enumerate(messages, 1):
        segments += [f"UNH+{number}+MSCONS:D:04B:UN:2.4c", *body, f"UNT+{len(body) + 2}+{number}"]
    return "".join(f"{segment}'" for segment in [*segments, f"UNZ+{len(messages)}+7"])

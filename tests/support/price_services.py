"""SMARD, Energy-Charts and ENTSO-E on loopback, and their files. It imports nothing of the portal's."""

import json
import threading
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

BERLIN, ZONE, TOKEN = ZoneInfo("Europe/Berlin"), "10Y1001A1001A82H", "5ec2e7-70ce4-0f-the-supplier"


def days_from(first, count):
    return [first + timedelta(offset) for offset in range(count)]


def seconds(day, step=900):
    first, end = (int(datetime.combine(each, time(), BERLIN).timestamp()) for each in days_from(day, 2))
    return range(first, end, step)


def cents(day, step=900):
    """Some are negative, and each comes twice in a row."""
    return tuple(day.day * 100 + place // 2 * 107 - 3501 for place in range(len(seconds(day, step))))


def _pairs(days, step, unpublished=()):
    return [
        (second, None if day in unpublished else price / 100)
        for day in days
        for second, price in zip(seconds(day, step), cents(day, step), strict=True)
    ]


def smard(days, unpublished=()):
    series = [[second * 1000, price] for second, price in _pairs(days, 900, unpublished)]
    return json.dumps({"meta_data": {"version": 1, "created": 1}, "series": series})


def energy_charts(days, step=900):
    times, prices = zip(*_pairs(days, step), strict=True)
    return json.dumps({"unix_seconds": times, "price": prices, "unit": "EUR / MWh", "deprecated": False})


def series(day, sequence=1, step=900):
    prices, times = cents(day, step) if sequence == 1 else (99900,), seconds(day)
    points = "".join(
        f"<Point><position>{place + 1}</position><price.amount>{Decimal(price) / 100}</price.amount></Point>"
        for place, price in enumerate(prices)
        if place % 2 == 0
    )
    start, end = (f"{datetime.fromtimestamp(each, UTC):%Y-%m-%dT%H:%MZ}" for each in (times.start, times.stop))
    position = "classificationSequence_AttributeInstanceComponent.position"
    return (
        f"<TimeSeries><in_Domain.mRID>{ZONE}</in_Domain.mRID><out_Domain.mRID>{ZONE}</out_Domain.mRID>"
        "<contract_MarketAgreement.type>A01</contract_MarketAgreement.type>"
        "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        f"<{position}>{sequence}</{position}><curveType>A03</curveType>"
        f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>PT{step // 60}M</resolution>{points}</Period></TimeSeries>"
    )


def entsoe(*all_series):
    return (
        '<Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3">'
        f"<type>A44</type>{''.join(all_series)}</Publication_MarketDocument>"
    )


def acknowledgement(text):
    reason = f"<Reason><code>999</code><text>{text}</text></Reason>"
    return f"<Acknowledgement_MarketDocument>{reason}</Acknowledgement_MarketDocument>"


class PriceServices(ThreadingHTTPServer):
    """Each service `has` some days. An entry in `answers`, of status, body and headers, overrides that."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.has = {"smard": set(), "energy_charts": set(), "entsoe": set()}
        self.answers, self.asked, self.meanwhile = {}, [], lambda: None
        self.settings = {f"{name}_url": f"http://127.0.0.1:{self.server_port}/{name}" for name in self.has}
        self.settings["entsoe_token"] = TOKEN

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_request):
        """A client may hang up on an answer."""

    def take_asked(self):
        asked, self.asked = self.asked, []
        return asked

    def smard(self, path, _query):
        mondays = {day - timedelta(day.weekday()) for day in self.has["smard"]}
        weeks = {seconds(monday).start * 1000: days_from(monday, 7) for monday in sorted(mondays)}
        if path == "4169/DE-LU/index_quarterhour.json":
            return 200, json.dumps({"timestamps": list(weeks)})
        for week, days in weeks.items():
            if path == f"4169/DE-LU/4169_DE-LU_quarterhour_{week}.json":
                return 200, smard(days, set(days) - self.has["smard"])
        return 404, "<html><body>Not Found</body></html>"

    def energy_charts(self, path, query):
        first, last = date.fromisoformat(query["start"]), date.fromisoformat(query["end"])
        days = sorted(day for day in self.has["energy_charts"] if first <= day <= last)
        return (
            (200, energy_charts(days)) if days and (path, query["bzn"]) == ("price", "DE-LU") else (404, "no content")
        )

    def entsoe(self, _path, query):
        if query.get("securityToken") != TOKEN:
            return 401, "<html><body>Unauthorized</body></html>"
        first, end = (
            datetime.strptime(f"{query[edge]}Z", "%Y%m%d%H%M%z").timestamp() for edge in ("periodStart", "periodEnd")
        )
        days = sorted(day for day in self.has["entsoe"] if first <= seconds(day).start < end)
        if not days or (query["documentType"], query["in_Domain"], query["out_Domain"]) != ("A44", ZONE, ZONE):
            return 200, acknowledgement("No matching data found for Data item Energy Prices [12.1.D]")
        return 200, entsoe(*(series(day, sequence) for day in days for sequence in (2, 1)))


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        name, _, path = url.path[1:].partition("/")
        self.server.asked.append(name)
        self.server.meanwhile()
        status, body, *headers = self.server.answers.get(name) or getattr(self.server, name)(
            path, dict(parse_qsl(url.query))
        )
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_arguments):
        pass

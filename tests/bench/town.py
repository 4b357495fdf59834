"""An installation with any number of invented contracts."""

import os
import random
import time
from datetime import timedelta
from functools import cache

from schwifty import IBAN

from app.access import sessions
from app.access.models import WebSession
from app.access.staff import add_staff
from app.main import open_portal
from app.platform.clock import local_date, system_clock
from app.platform.rendering.formatting import short_day
from app.platform.storage.database import insert_many
from app.platform.tokens import fingerprint, seal
from app.settings import Settings
from tests.bench.load import request
from tests.support.commands import start
from tests.support.files import HEADER
from tests.support.site import SECRET

FIRST_ACCOUNT = 3_000_000
_SYLLABLES = (
    "ber",
    "mann",
    "schu",
    "lin",
    "kow",
    "ski",
    "mül",
    "ler",
    "han",
    "sen",
    "ott",
    "wag",
    "ner",
    "yil",
    "dorf",
)


@cache
def surname(number):
    return "".join(random.Random(number).choices(_SYLLABLES, k=3)).capitalize()


def table(count, today, tariff="natur"):
    """Contract n has the id n. All were read a month ago, and their billing years end on the same day."""
    start_day, read_day = (
        short_day((today - timedelta(days=64)).replace(year=today.year - 2, day=1)),
        today - timedelta(days=30),
    )
    yield f"{HEADER}\n"
    for number in range(1, count + 1):
        yield (
            f"{FIRST_ACCOUNT + number:08d};{500_000 + number};Kim;{surname(number)};{surname(number % 700)}weg;"
            f"{number // 700 + 1};12345;Musterstadt;k{number}@example.org;{tariff};{start_day};{start_day};"
            f"1EBZ{number:010d};20000;{short_day(read_day)};3000;95,00;"
            f"{IBAN.generate('DE', '37040044', str(number))};M{number};{start_day};\n"
        )


class Town:
    def __init__(self, folder, url, count, tariff="natur"):
        self.tariff = tariff
        self.count, self.today = count, local_date(system_clock())
        self.environment = {"data": folder, "supplier": "musterstadt", "secret": SECRET, "database_url": url}
        self.file = folder / f"town-{count}.csv"

    def import_contracts(self):
        """Gives the command's seconds and its peak memory in MB."""
        with self.file.open("w", encoding="utf-8") as file:
            file.writelines(table(self.count, self.today, self.tariff))
        started = time.perf_counter()
        with start("import", "contracts", self.file, **self.environment) as process:
            _pid, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return time.perf_counter() - started, usage.ru_maxrss / 1024

    def open(self, clock=system_clock):
        self.portal = open_portal(Settings(**self.environment), clock)
        return self.portal

    def sign_in(self, numbers):
        """Each customer's session token is their number. Gives a clerk's cookie."""
        now = system_clock()
        with self.portal.transaction() as ctx:
            ctx.db.exec(WebSession.__table__.delete())
            rows = [
                {"key": fingerprint(str(each)), "customer_id": each, "signed_in_at": now, "seen_at": now}
                for each in numbers
            ]
            insert_many(ctx.db, WebSession, rows)
            return f"staff={sessions.start(ctx, add_staff(ctx, 'clerk@example.org'))}"

    def reading(self, number):
        token = f"n.{seal(self.portal.settings, 'form', 'b', 'n')[:32]}"
        form = {"reading_total": 20_200 + number % 100, "read_date": short_day(self.today), "_token": token}
        return request(f"/konto/vertraege/{FIRST_ACCOUNT + number}/zaehlerstand", f"browser=b; customer={number}", form)

"""Lighthouse's mobile scores. It needs Node, and fetches Lighthouse with npx."""

import json
import os
import shutil
import subprocess

from app.contracts.models import Contract
from app.metering import links
from tests.bench.pages import portal
from tests.browser.chromium import chromium_path


def measure(town):
    if not shutil.which("npx"):
        print("Lighthouse was not run: npx is not on the PATH.")
        return
    with town.portal.reading() as ctx:
        pages = {
            "start": "/",
            "order": "/bestellen/lieferstelle?tariff=natur&kwh=2500&postcode=12345",
            "meter lookup": "/zaehlerstand",
            "reading": links.path_for(ctx, ctx.db.get(Contract, 1)),
        }
    flags = "--headless --disable-background-networking" + (" --no-sandbox" if os.geteuid() == 0 else "")
    options = [
        "--quiet",
        "--output=json",
        "--only-categories=performance,accessibility",
        "--no-enable-error-reporting",
        f"--chrome-flags={flags}",
    ]
    with portal(town) as server:
        for name, path in pages.items():
            command = ["npx", "--yes", "lighthouse@12", server.url + path, *options]
            output = subprocess.run(
                command, env=os.environ | {"CHROME_PATH": chromium_path()}, stdout=subprocess.PIPE, check=True
            )
            report = json.loads(output.stdout)
            scores = report["categories"]
            print(f"Lighthouse, {name}:", ", ".join(f"{key} {100 * each['score']:.0f}" for key, each in scores.items()))
            # Blocking time grows with the machine's load; the other measures hardly do.
            for part in (part for each in scores.values() for part in each["auditRefs"] if part["weight"]):
                audit = report["audits"][part["id"]]
                if audit["score"] is not None and audit["score"] < 1:
                    print(f"  {audit['title']}: {audit.get('displayValue', 'failed')}")

"""Follows every link of the demo as a stranger, as customers and as an admin: `make walk`.

One page of each route is checked in both languages: with axe, for its width on a phone, and with the Tab key. A folder
given as the argument gets a picture of each.
"""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from app.demo.server import demo_app
from tests.browser.chromium import Phone, launch
from tests.support.demo import running_demo

PEOPLE = (None, "Anna", "Kemal", "Jonas", "Lena", "Administration")
LINKS = "[...document.querySelectorAll('a[href]:not([download])')].map(link => link.href)"
CONTROLS = """[...document.querySelectorAll('a[href], button, input, select, textarea, summary')]
    .filter(each => each.checkVisibility() && each.type != 'radio' && !each.dataset.reached).length"""
FOCUS_SHOWS = """(() => {
    const focused = document.activeElement;
    focused.dataset.reached = 'yes';
    const marked = each => each && getComputedStyle(each).outlineStyle != 'none';
    const around = focused.parentElement;
    return focused == document.body || [focused, around, around.parentElement].some(marked);
})()"""


def keyboard_problems(page):
    for _ in range(page.evaluate(CONTROLS) + 40):
        page.keyboard.press("Tab")
        if not page.evaluate(FOCUS_SHOWS):
            return [f"{page.url}: no visible focus on {page.evaluate('document.activeElement.outerHTML')[:80]}"]
        if not page.evaluate(CONTROLS):
            return []
    return [f"{page.url}: the Tab key does not reach every control"]


def check(user, path, pictures, name):
    problems = []
    for language in ("en", "de"):
        user.open(f"{path}{'&' if '?' in path else '?'}sprache={language}")
        try:
            user.check()
        except AssertionError as finding:
            problems.append(str(finding))
        if pictures:
            user.page.screenshot(path=pictures / f"{re.sub(r'[^a-z]+', '-', name)}.{language}.png", full_page=True)
    return problems + keyboard_problems(user.page)


def walk(user, routes, checked, pictures):
    problems, waiting, seen = [], ["/", urlsplit(user.page.url).path or "/"], set()
    while waiting:
        path = waiting.pop(0)
        route = next((each.path for each in routes if each.path_regex.match(urlsplit(path).path)), None)
        # Staff need several contracts to come across every kind of page.
        if route is None or (visit := path if route == "/verwaltung/vertraege/{number}" else route) in seen:
            continue
        seen.add(visit)
        answer = user.context.request.get(path)
        if answer.status >= 400:
            problems.append(f"{path} answers {answer.status}")
        elif "html" in answer.headers["content-type"]:
            if route not in checked and urlsplit(answer.url).path == urlsplit(path).path:
                checked.add(route)
                problems += check(user, path, pictures, route)
            user.open(path)
            own = (urlsplit(link) for link in user.page.evaluate(LINKS) if link.startswith("http://localhost"))
            waiting += [link.path + f"?{link.query}" * bool(link.query) for link in own if "sprache=" not in link.query]
    return problems


def main(pictures):
    problems, checked = [], set()
    with TemporaryDirectory() as folder, running_demo(Path(folder)) as demo, launch() as browser:
        routes = [each for each in demo_app(demo).routes if "GET" in each.methods]
        for person in PEOPLE:
            user = Phone(browser, demo.portal.settings.base_url)
            user.open("/demo")
            if person:
                user.press(f"Anmelden : {person}")
            problems += walk(user, routes, checked, pictures) + user.problems
    print(*problems, f"{len(checked)} pages checked, {len(problems)} problems", sep="\n")
    print("No link leads to:", *sorted({each.path for each in routes if "/api/" not in each.path} - checked))
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else None))

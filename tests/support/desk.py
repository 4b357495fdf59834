"""Reading the back office's navigation and start page."""

from tests.support.visitor import squeezed


def navigation(page):
    return {link["href"]: link.b.contents[0] if link.b else "" for link in page.soup.select(".desk-side a")}


def figure(page, name):
    return squeezed(page.soup.select_one(f"#{name} strong").get_text())


def listed(page, name, among=()):
    """The rows of the list that a figure leads to, each as the name `among` those given that it holds."""
    rows = page.visitor.get(page.soup.find(id=name)["href"]).soup.select(".rows tbody tr")
    return [next((each for each in among if each in row.get_text()), row.get_text()) for row in rows]

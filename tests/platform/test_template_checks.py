import pytest
from jinja2 import DictLoader

from app.platform.rendering.templates import environment
from tests.support.templates import problems


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("<p>\n  " + "x" * 139 + "\n</p>\n", "2: 141 characters"),
        ("{% if a %}\n", "1: Unexpected end of template"),
        ("{% if a %}{{ a|euro }}{% endif %}\n", "1: no filter named 'euro'"),
        ('{% include "gone.html" %}\n', "1: no template named 'gone.html'"),
        ('<img src="a.png" width="1" height="1">\n', "H013"),
        ("<ul>\n<li>a</li>\n</ul>\n", "not formatted"),
        ("<p>\n  a{{ b }}\n  {%- if c %} d{% endif %}.\n</p>\n", "would add or drop a space"),
    ],
)
def test_lint_finds_each_kind_of_fault(source, problem):
    (found,) = problems("page.html", source)
    assert problem in found


def test_indentation_is_sent_only_where_it_means_something():
    source = "a:\n\n  b: {{ value }} c"
    own = environment.overlay(loader=DictLoader({"page.html": source, "settings.yaml": source}))
    assert own.get_template("page.html").render(value="1\n  2") == "a:\nb: 1\n  2 c"
    assert own.get_template("settings.yaml").render(value=1) == "a:\n\n  b: 1 c"

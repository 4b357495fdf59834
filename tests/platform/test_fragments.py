"""Parts of a page that are rendered once."""

from collections import namedtuple
from itertools import count

from app.platform.rendering.templates import environment

Figures = namedtuple("Figures", "first second")


def test_each_page_fills_the_holes_with_its_own_texts():
    source = "{% cached key around own %}{0} 5 {{ own.first }}/{{ own.second }} #{{ turn() }}{% endcached %}"
    template, shared = environment.from_string(source), {"fragments": {}, "turn": count(1).__next__}
    assert template.render(shared, key=1, own=Figures("5", "5")) == "{0} 5 5/5 #1"
    assert template.render(shared, key=1, own=Figures("<b>", "{1}")) == "{0} 5 &lt;b&gt;/{1} #1"
    assert template.render(shared, key=2, own=Figures("", "7")) == "{0} 5 /7 #2"


def test_a_text_is_cut_out_wherever_it_stands():
    template, shared = environment.from_string("{% cached around url %}{{ link }}{% endcached %}"), {"fragments": {}}
    assert template.render(shared, url="/a?b&c", link="/a?b&c/x") == "/a?b&amp;c/x"
    assert template.render(shared, url="/other", link="not looked at") == "/other/x"

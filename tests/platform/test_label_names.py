import re
from collections import Counter

from tests.support.texts import ROOT


def test_no_two_sets_of_labels_share_a_name():
    """Templates would get whichever was imported last."""
    sources = (path.read_text() for path in (ROOT / "app").rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r'\bLabels\(\s*"(\w+)"', source))
    assert names.most_common(1)[0][1] == 1, names.most_common(1)

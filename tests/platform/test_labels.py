import re
from collections import Counter
from pathlib import Path

import app


def test_no_two_sets_of_labels_share_a_name():
    """The one that is imported later would replace the other in every template."""
    sources = (path.read_text() for path in Path(app.__file__).parent.rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r'Labels\(\s*"(\w+)"', source))
    assert "CYCLES" in names
    assert [name for name, times in names.items() if times > 1] == []

"""What a JSON body may hold, checked before it is parsed: 14 MB of brackets would take far more as objects."""

import json
import re

from starlette.exceptions import HTTPException

MOST_DEPTH = 20
# A thousand contracts have about 45,000.
MOST_VALUES = 100_000
NUMBER_LENGTH = 100

_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)


def check(body: bytes) -> None:
    text = body.decode(json.detect_encoding(body), "replace")
    # Each value may have a name.
    bare, strings = _STRING.subn("", text, count=2 * MOST_VALUES + 1)
    if strings > 2 * MOST_VALUES or sum(map(bare.count, ",[{")) > MOST_VALUES:
        raise HTTPException(422, f"The body may have at most {MOST_VALUES} values.")
    if any(len(match[0]) > NUMBER_LENGTH for match in re.finditer(r"(?<![0-9])[0-9]{20,}", bare)):
        raise HTTPException(422, f"A number may have at most {NUMBER_LENGTH} digits.")
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth < 0:
            return
        if depth > MOST_DEPTH:
            raise HTTPException(422, f"The body may be nested at most {MOST_DEPTH} levels deep.")

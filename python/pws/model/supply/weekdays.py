"""Days of the week as people write them, such as Mon-Fri."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.model.checks import Integers
from pws.model.errors import InputError
from pws.model.issues import invalid_value
from pws.model.wording import quoted

EVERY_DAY = 0b1111111
CURE = "Write days of the week in English, as Mon-Fri or Mon, Wed, Fri."

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_PHRASES = {
    **dict.fromkeys(("", "all", "daily", "every day", "everyday"), "mon-sun"),
    "weekdays": "mon-fri",
    "weekends": "sat-sun",
}
_RANGE = re.compile(r" ?(?:[-\u2010-\u2015\u2212]|\.\.|\b(?:to|through|thru)\b) ?")
_LIST = re.compile(r"(?:[ ,;/&+|]|\band\b)+")


@lru_cache(maxsize=1024)
def week_mask(text: str) -> int:
    """Bit 0 for Monday up to bit 6 for Sunday; 0 if the text names no days of the week."""
    text = " ".join(text.lower().split())
    mask = 0
    for part in filter(None, _LIST.split(_RANGE.sub("-", _PHRASES.get(text, text)))):
        ends = [_weekday(word) for word in part.split("-")]
        if len(ends) > 2 or min(ends) < 0:
            return 0
        for offset in range((ends[-1] - ends[0]) % 7 + 1):
            mask |= 1 << (ends[0] + offset) % 7
    return mask


def _weekday(word: str) -> int:
    word = word.rstrip(".")
    for day, name in enumerate(_NAMES):
        if (len(word) >= 2 and name.startswith(word)) or word in (f"{name}s", f"{name[:3]}s"):
            return day
    return -1


def week_masks(texts: NDArray[np.object_]) -> Integers:
    """The mask of each text."""
    return np.array([week_mask(text) for text in texts.flat], np.int64).reshape(texts.shape)


def checked_weekdays(name: str, value: Any) -> NDArray[np.object_]:
    """Texts of any shape, each naming days of the week; "" stands for every day."""
    texts = np.array(value, object)
    texts.flat[:] = ["" if text is None or text != text else str(text) for text in texts.flat]
    for text in texts.flat:
        if not week_mask(text):
            raise InputError(
                invalid_value(f"{name} has {quoted(text)}, which is not clear. {CURE}", name)
            )
    texts.setflags(write=False)
    return texts

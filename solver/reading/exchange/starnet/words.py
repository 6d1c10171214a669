"""The words of a data line: numbers, angles, standard errors and keywords."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ....language import tr
from ....network.model import Use
from ...notation import LARGEST

LONGEST_QUOTE = 40  # letters that a message repeats
LEAST_SD = 1e-12  # metres or radians; anything smaller stands for zero
MISSING = "?"
MARKS = {"!": Use.HOLD, "*": Use.NO, "&": Use.YES}
NUMBER = re.compile(r"[-+]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][-+]?\d{1,3})?", re.ASCII)
_DESCRIPTION = re.compile(r"(?:^|\s)['\"‘]")


class BadLine(Exception):
    """The cause and its remedy. Whoever catches it knows the file and the line."""


class Line(NamedTuple):
    """`code` is in capitals. `rest` is all that follows it, as written."""

    code: str
    words: list[str]
    description: str
    rest: str


class Weight(NamedTuple):
    """What stands in the place of a standard error. An `sd` of NaN asks for the default."""

    use: Use = Use.YES
    sd: float = math.nan


def split_line(text: str) -> Line | None:
    """None for a blank line or a comment."""
    text = text.partition("#")[0].strip()
    if not text:
        return None
    code = text.split(maxsplit=1)[0]
    rest = text[len(code) :]
    data, *description = _DESCRIPTION.split(rest, maxsplit=1)
    words = [part for word in data.split() for part in _unglued(word)]
    return Line(code.upper(), words, "".join(description).strip(), rest.strip())


def _unglued(word: str) -> list[str]:
    return list(word) if set(word) <= MARKS.keys() else [word]


def quoted(word: str) -> str:
    return f"“{word[:LONGEST_QUOTE]}”"


def number(word: str) -> float:
    if not NUMBER.fullmatch(word) or abs(float(word)) > LARGEST:
        raise BadLine(tr("{text} is not a usable number. Correct it.", text=quoted(word)))
    return float(word)


def not_negative(word: str) -> float:
    if number(word) < 0:
        raise BadLine(tr("{text} cannot be negative. Correct it.", text=quoted(word)))
    return number(word)


def weight(word: str, unit: float) -> Weight:
    """`unit` is the size of one unit of the standard error, in metres or radians."""
    if word in MARKS:
        return Weight(MARKS[word])
    sd = number(word) * unit
    if sd < LEAST_SD:
        raise BadLine(tr("a standard error is zero or less. Correct it, or write ! to hold the value."))
    return Weight(Use.YES, sd)


def weights(words: Sequence[str], units: Sequence[float]) -> list[Weight]:
    """One for each unit. A line gives all of its standard errors, or none."""
    if not words:
        return [Weight()] * len(units)
    return [weight(word, unit) for word, unit in zip(words, units)]


def completions(word: str, keywords: Collection[str]) -> list[str]:
    """The keywords that `word` may stand for, since each may be cut short."""
    word = word.upper()
    if word in keywords:
        return [word]
    return [each for each in keywords if word and each.startswith(word)]


def keyword(word: str, keywords: Collection[str]) -> str:
    found = completions(word, keywords)
    if len(found) != 1:
        text = tr("{text} is not understood here. Write one of: {advice}.")
        raise BadLine(text.format(text=quoted(word), advice=", ".join(found or keywords)))
    return found[0]

"""Names, angles and lengths, read under the options in force."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ....language import tr
from ...notation import UnknownAngleUnit, parse_angle
from .job import Job, Place
from .options import Options
from .words import NUMBER, BadLine, number, quoted

SHORTEST_DISTANCE = 1e-6  # metres; anything shorter stands for zero
_BEARING = re.compile(r"B=.+|[NS]?\d{1,3}-\d{1,2}-[\d.]{1,20}[EW]?", re.IGNORECASE)


class Context(NamedTuple):
    """Where a line stands, and what holds there. `packed` says that the user declared plain numbers to be DDD.MMSS."""

    job: Job
    options: Options
    place: Place
    packed: bool = False

    def names(self, words: Sequence[str], count: int) -> list[str]:
        """Of three, the station comes first, whichever way they are written."""
        names = words[0].split(self.options.separator) if words else []
        if len(names) != count or not all(names):
            text = tr("this line needs {count} names joined by “{mark}”. Correct them, or choose another .SEPARATOR.")
            raise BadLine(text.format(count=count, mark=self.options.separator))
        if count == 3:
            self.job.rely_on(self.options, "station_first")
            if not self.options.station_first:
                names[:2] = names[1], names[0]
        return names

    def length(self, word: str) -> float:
        self.job.rely_on(self.options, "length_unit")
        return number(word) * self.options.metres

    def distance(self, word: str) -> float:
        distance = self.length(word)
        if distance < SHORTEST_DISTANCE:
            raise BadLine(tr("the distance is zero or less. Correct it, or write ? for it."))
        return distance

    def angle(self, word: str) -> float:
        if word[0].isalpha():
            raise BadLine(
                tr("{text} is not an angle. Bearings belong on B lines, or under .MAPMODE.", text=quoted(word))
            )
        return self.bearing(word)

    def bearing(self, word: str) -> float:
        unit = self.options.angle_unit
        if self.packed and unit != "gon":
            unit = "ddd.mmss"
        word = re.sub("^[Bb]=", "", word)
        if NUMBER.fullmatch(word):
            self.job.rely_on(self.options, "angle_unit")
        angle, found = _parsed(word, unit)
        if unit == "gon" and found != "gon":
            raise BadLine(tr("{text} is in degrees, but the data are in gon. Write .UNITS DMS.", text=quoted(word)))
        if abs(angle) > 2 * math.tau:
            raise BadLine(tr("{text} is more than two full circles. Correct it.", text=quoted(word)))
        return angle

    def zenith(self, word: str) -> float:
        zenith = self.angle(word)
        if not 0 <= zenith <= math.tau:
            text = tr("{text} is no zenith angle. Correct it; height differences need .DELTA ON.")
            raise BadLine(text.format(text=quoted(word)))
        return zenith


def degrees(word: str) -> float:
    """A latitude or longitude in radians. A plain number is DDD.MMSS."""
    return _parsed(word, "ddd.mmss")[0]


def is_bearing(word: str) -> bool:
    """Where a traverse may name a station or give a bearing."""
    return bool(_BEARING.fullmatch(word))


def _parsed(word: str, unit: str) -> tuple[float, str]:
    try:
        return parse_angle(word, unit)
    except UnknownAngleUnit:
        text = tr(
            "{text} is a plain number where an angle belongs. Give the project file or the angle unit; height differences need .DELTA ON."
        )
        raise BadLine(text.format(text=quoted(word))) from None
    except ValueError as error:
        raise BadLine(f"{quoted(word)} {error}") from None


def wrong_count(count: int, options: Options) -> BadLine:
    if count == 1:
        return BadLine(tr("this line needs one value, and may have its standard error after it. Correct it."))
    text = tr(
        "as {kind} data this line needs {count} values, and then all of their standard errors or none. "
        "Correct it, or put .2D or .3D before it."
    )
    return BadLine(text.format(kind="3D" if options.three_dimensional else "2D", count=count))

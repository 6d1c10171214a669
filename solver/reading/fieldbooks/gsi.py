"""Leica GSI-8 and GSI-16. A word is six characters of index and flags, a sign, and 8 or 16 of data."""

from __future__ import annotations

import cmath
import math
import re
from typing import NamedTuple

from ...errors import Finding
from ...language import listing, tr
from ...network.units import DEGREE, GON, METRES
from ...progress import checkpoint
from ..notation import sexagesimal
from .book import FieldBook, Pointing

UNNAMED = "SETUP"
ELSEWHERE = 0.2  # metres between two shots from one set-up that cannot be of one mark
MOST_RESECTED = 10
_WORD = re.compile(r"(\d\d[\d.]{4})([+-])")
# By a word's sixth character: the unit, and the size of the last digit in it.
_LENGTHS = {
    "0": ("m", 1e-3),
    ".": ("m", 1e-3),
    "1": ("ft", 1e-3),
    "6": ("m", 1e-4),
    "7": ("ft", 1e-4),
    "8": ("m", 1e-5),
}
_ANGLES = {
    "2": ("gon", GON * 1e-5),
    "3": ("deg", DEGREE * 1e-5),
    "4": ("dms", 0.0),
    "5": ("deg", math.tau / 6400 * 1e-4),
}
_BACKSIGHTS, _FORESIGHTS, _INTERMEDIATE = ("331", "335"), ("332", "336"), ("333", "334")
_STATION_CODES = ("2", "20", "21")
# Read, or derived from what is read: times, instrument details, corrections already applied, remarks and results.
_KNOWN = {
    str(index)
    for index in (
        11,
        12,
        13,
        17,
        18,
        19,
        21,
        22,
        25,
        31,
        32,
        33,
        *range(41, 50),
        51,
        52,
        53,
        58,
        59,
        *range(71, 80),
        *range(81, 89),
    )
}
_KNOWN |= {*_BACKSIGHTS, *_FORESIGHTS, *_INTERMEDIATE, "374", "390", "391", "392", "571", "572", "573", "574"}


class Word(NamedTuple):
    unit: str
    sign: int
    data: str

    @property
    def text(self) -> str:
        return self.data.strip().lstrip("0") or "0"


def is_gsi(lines: list[str]) -> bool:
    return any(re.match(r"\*?(11|41)[\d.]{4}[+-]", line.strip()) for line in lines[:20])


def _words(line: str) -> dict[str, Word]:
    width, line = (24, line[1:]) if line.startswith("*") else (16, line)
    words = {}
    for start in range(0, len(line), width):
        chunk = line[start : start + width]
        if not (match := _WORD.match(chunk)) or len(chunk) < width - 1 or chunk[width - 1 :].strip():
            raise ValueError(
                tr(
                    "“{word}” is no GSI word: the line is damaged or cut short. Correct or remove it.",
                    word=chunk.strip(),
                )
            )
        head = match[1]
        index = (
            head[:3]
            if head[:2] not in ("11", "41")
            and head[:2] in ("33", "37", "39", "53", "56", "57", "59")
            and head[2] != "."
            else head[:2]
        )
        words[index] = Word(head[5], -1 if match[2] == "-" else 1, chunk[7 : width - 1])
    return words


class _Reader:
    def __init__(self, book: FieldBook, foot: str) -> None:
        self.book, self.foot = book, foot
        self.station, self.setup = "", 0
        self.instrument_height = self.target_height = 0.0
        self.readings: dict[str, list[tuple[int, str, float, float]]] = {"back": [], "fore": []}
        self.indices: set[str] = set()
        # Since the last station record: any pointing, and how many in a row had no coordinates.
        self.sighted, self.bare, self.turn = False, 0, math.nan
        self.places: dict[tuple[int, str], list[list[float]]] = {}
        self.renamed: list[str] = []
        self.words: dict[str, Word] = {}

    def _digits(self, index: str) -> tuple[Word, int] | None:
        word = self.words.get(index)
        if word is None or word.data.strip("0 ").startswith(("-", ".")) and not word.data.strip("-.0 "):
            return None
        if not re.fullmatch(r" *\d+", word.data, re.ASCII):
            raise ValueError(
                tr("word {index} holds “{data}”, which is no number. Correct it.", index=index, data=word.data)
            )
        return word, word.sign * int(word.data)

    def _unit_fault(self, index: str) -> ValueError:
        return ValueError(
            tr(
                "word {index} has the unit code {code}, which does not suit it. Correct it.",
                index=index,
                code=self.words[index].unit,
            )
        )

    def length(self, index: str) -> float:
        if not (found := self._digits(index)):
            return math.nan
        if found[0].unit not in _LENGTHS:
            raise self._unit_fault(index)
        unit, size = _LENGTHS[found[0].unit]
        if found[0].unit == ".":  # a coded value has no unit of its own
            unit = self.book.length_unit
        elif index in ("31", "32", "81", "84"):
            self.book.length_unit = self.foot if unit == "ft" else unit
        return found[1] * size * METRES[self.foot if unit != "m" else unit]

    def angle(self, index: str) -> float:
        if not (found := self._digits(index)):
            return math.nan
        if found[0].unit not in _ANGLES:
            raise self._unit_fault(index)
        self.book.angle_unit, size = _ANGLES[found[0].unit]
        digits = abs(found[1])
        try:
            return found[0].sign * (
                digits * size if size else sexagesimal(digits // 100_000, digits // 1000 % 100, digits % 1000 / 10)
            )
        except ValueError as error:
            raise ValueError(f"“{found[0].data}” {error}") from None

    def _set_up(self, station: str, height: float) -> None:
        self.station, self.instrument_height = station, 0.0 if math.isnan(height) else height
        self.setup += 1
        self.sighted, self.bare = False, 0

    def record(self, line: int, words: dict[str, Word]) -> None:
        self.words, book = words, self.book
        book.unknown.update(tr("word {index}", index=index) for index in words.keys() - _KNOWN)
        name = words["11"].text if "11" in words else ""
        if "87" in words and math.isfinite(height := self.length("87")):
            self.target_height = height
        if "41" in words:
            if words["41"].text in _STATION_CODES and "42" in words:
                self._set_up(words["42"].text, self.length("43"))
            elif "?" in words["41"].data:
                self.close_level()
            else:
                book.unknown[tr("code block {code}", code=words["41"].text)] += 1
        elif words.keys() & {*_BACKSIGHTS, *_FORESIGHTS, *_INTERMEDIATE}:
            self._staff(line, name)
        elif words.keys() & {"21", "22", "31"} or ("32" in words and "330" not in words):
            self._pointing(line, name)
        elif words.keys() & {"84", "85", "86", "88"}:
            self._station_record(line, name)
            book.restate(line, name, [self.length(index) for index in ("84", "85", "86")])
        elif words.keys() & {"81", "82", "83"}:
            levelled = name in {each[1] for each in self.readings["fore"]}
            book.store(line, name, [self.length(index) for index in ("81", "82", "83")], keyed_in=not levelled)

    def _station_record(self, line: int, name: str) -> None:
        """A free station's own sights come before its record, without coordinates and on the circle as it was then."""
        pointings, turn = self.book.pointings, self.angle("25")
        if name == self.station and not self.sighted and turn == self.turn:
            return  # the same record once more
        own = self.bare if self.places and math.isfinite(turn) and self.bare <= MOST_RESECTED else 0
        self._set_up(name, self.length("88"))
        self.turn = turn
        for place in range(max(len(pointings) - own, 0), len(pointings)):
            pointings[place] = pointings[place]._replace(
                direction=(pointings[place].direction + turn) % math.tau,
                setup=self.setup,
                station=name,
                instrument_height=self.instrument_height,
            )
        if own:
            text = tr(
                "the {count} pointings before this record have no coordinates, and are taken as the sights that fixed the free station {name}."
            )
            self.book.notes.append(self.book.at(line, text.format(count=own, name=name), "reading"))

    def _pointing(self, line: int, name: str) -> None:
        if not self.station:
            self._set_up(UNNAMED, math.nan)
        if "88" in self.words and math.isfinite(height := self.length("88")):
            self.instrument_height = height
        slope, zenith = self.length("31") or math.nan, self.angle("22")
        derived = math.isfinite(slope + zenith)
        level, rise = (
            (math.nan, math.nan)
            if derived
            else (self.length("32") or math.nan, self.length("33") if math.isnan(zenith) else math.nan)
        )
        coordinates = [
            self.length(index) if math.isfinite(slope) or math.isfinite(level) else math.nan
            for index in ("81", "82", "83")
        ]
        name = self._told_apart(name, coordinates)
        self.sighted, self.bare = True, 0 if "81" in self.words else min(self.bare, len(self.book.pointings)) + 1
        self.book.add(
            Pointing(
                line,
                self.setup,
                self.station,
                name,
                self.angle("21"),
                zenith,
                slope,
                level,
                rise,
                self.instrument_height,
                self.target_height,
            )
        )
        self.book.store(line, name, coordinates, keyed_in=False)

    def _told_apart(self, name: str, coordinates: list[float]) -> str:
        """A point counter that was reset gives one number to two places, as the instrument's coordinates show."""
        if math.isnan(sum(coordinates[:2])):
            return name
        places = self.places.setdefault((self.setup, name), [])
        number = next(
            (index for index, place in enumerate(places[:20]) if math.dist(place, coordinates[:2]) < ELSEWHERE),
            len(places),
        )
        if number == len(places):
            places.append(coordinates[:2])
            self.renamed += [f"{name}~{number + 1}"] * bool(number)
        return f"{name}~{number + 1}" if number else name

    def name_first_station(self) -> None:
        """Pointings before any station record: their own coordinates may lead back to a stored point."""
        book, name = self.book, UNNAMED
        own = [each for each in book.pointings if each.station == UNNAMED]
        origins = [
            complex(*book.points[each.target].coordinates[1::-1])
            - cmath.rect(each.slope_distance * math.sin(each.zenith), each.direction)
            for each in own[:20]
            if each.target in book.points
        ]
        for candidate, stored in book.points.items():
            if sum(abs(origin - complex(*stored.coordinates[1::-1])) < 0.01 for origin in origins) > max(
                2, len(origins) / 2
            ):
                name = candidate
        if name != UNNAMED:
            book.pointings = [
                each._replace(station=name) if each.station == UNNAMED else each for each in book.pointings
            ]
            text = tr(
                "pointings begin before any station record. Their coordinates show that they were taken at {name}; the instrument height is unknown and taken as 0."
            )
        else:
            text = tr(
                "pointings begin before any station record, so their station is called {name}. If you know it, declare the two ids to be one point."
            )
        book.notes += [book.at(each.line, text.format(name=name), "pointing") for each in own[:1]]

    def _staff(self, line: int, name: str) -> None:
        index = next(index for index in (*_BACKSIGHTS, *_FORESIGHTS, *_INTERMEDIATE) if index in self.words)
        # Each reading occurs once at a set-up, in whatever order, so a repeated one opens the next.
        if index in self.indices and index not in _INTERMEDIATE:
            self.close_level()
        self.indices.add(index)
        self.readings["back" if index in _BACKSIGHTS else "fore"].append(
            (line, name, self.length(index), self.length("32"))
        )

    def close_level(self) -> None:
        back, fore = self.readings["back"], self.readings["fore"]
        self.readings, self.indices = {"back": [], "fore": []}, set()
        self.setup += bool(back or fore)
        if not back or not fore:
            self.book.unknown.update(tr("staff reading without its counterpart") for _ in back + fore)
            return
        staff, reach = (sum(each[column] for each in back) / len(back) for column in (2, 3))  # type: ignore[misc]
        for line, name, reading, distance in fore:
            self.book.add(
                Pointing(
                    line,
                    self.setup,
                    back[0][1],
                    name,
                    height_difference=staff - reading,
                    line_length=reach + distance or math.nan,
                )
            )


def read_gsi(lines: list[str], name: str, length_unit: str = "") -> FieldBook:
    """GSI does not say which foot it means: `length_unit` does, else it is the US survey foot."""
    book = FieldBook(name, "Leica GSI")
    reader = _Reader(book, "ft" if length_unit == "ft" else "us-ft")
    for number, line in enumerate(lines, 1):
        if not number % 2000:
            checkpoint()
        if re.match(r"\*?\d\d[\d.]{4}", line := line.strip()):
            try:
                reader.record(number, _words(line))
            except ValueError as error:
                book.faults.append(book.at(number, str(error)))
        elif line:
            book.unknown[tr("line that is no GSI")] += 1
    reader.close_level()
    reader.name_first_station()
    if reader.renamed:
        text = tr(
            "{name}: numbers are used again for other places, which become points of their own: {names}.",
            name=name,
            names=listing(reader.renamed),
        )
        book.notes.append(Finding("pointing", text))
    if book.length_unit != "m" and length_unit not in ("ft", "us-ft"):
        book.notes.append(
            book.at(
                1,
                tr(
                    "the file does not say which foot it uses; US survey feet are taken. Choose the length unit if it is the other."
                ),
                "reading",
            )
        )
    return book

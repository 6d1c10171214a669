"""Leica GSI-8 and GSI-16. A word is six characters of index and flags, a sign, and 8 or 16 of data.

The indices: 11 the id; 21 the circle and 22 the zenith angle; 25 a turn of the circle; 31 slope distance, 32 horizontal
distance and 33 height difference; 41 to 49 a code block; 81 to 83 the target's and 84 to 86 the station's coordinates;
87 the target height and 88 the instrument height; 330 to 336 staff readings.
"""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ...language import tr
from ...network.units import DEGREE, GON, METRES
from ...progress import checkpoint
from ..files import Source
from ..notation import sexagesimal
from .records import (
    NOWHERE,
    Coordinates,
    FieldBook,
    Heights,
    LevelHeight,
    LineStart,
    Place,
    Shot,
    Staff,
    StaffReading,
    Station,
)

# By a word's sixth character: the unit, and the size of the last digit in it.
_LENGTHS = {"0": ("m", 1e-3), "1": ("ft", 1e-3), "6": ("m", 1e-4), "7": ("ft", 1e-4), "8": ("m", 1e-5)}
_ANGLES = {
    "2": ("gon", GON * 1e-5),
    "3": ("deg", DEGREE * 1e-5),
    "4": ("dms", 0.0),
    "5": ("deg", math.tau / 6400 * 1e-4),
}
_STAFFS = {
    "331": Staff.BACK,
    "335": Staff.BACK,
    "332": Staff.FORE,
    "336": Staff.FORE,
    "333": Staff.INTERMEDIATE,
    "334": Staff.INTERMEDIATE,
}
_SECOND_READINGS = ("335", "336")
_TARGET_PLACE, _STATION_PLACE = ("81", "82", "83"), ("84", "85", "86")
_CODE_WORDS = [str(index) for index in range(41, 50)]
_REMARKS = [str(index) for index in range(71, 80)]
_STATION_CODES = ("2", "20", "21")
_RUNNING_SUMS = ("571", "572", "573", "574")
_OTHER_WORDS = ("11", "21", "22", "25", "31", "32", "33", "87", "88")
_READ = {*_OTHER_WORDS, *_TARGET_PLACE, *_STATION_PLACE, *_STAFFS, *_CODE_WORDS, *_REMARKS}
_WITHOUT_EFFECT = {
    *("12", "13", "17", "18", "19"),  # the instrument's number and type, and the time
    *("51", "52", "53", "58", "59"),  # corrections that are already applied, and the signal
    *("374", "390", "391", "392", *_RUNNING_SUMS),  # a level's statistics
    *("290", *map(str, range(505, 519))),  # a level's own closing of a line
}
_USUAL_DIGIT = 1e-3  # of a length whose word states no unit
_OPENING_LINES = 20  # in which a block is sought, to tell the format
_THREE_DIGIT_INDICES = ("29", "33", "37", "39", "50", "51", "53", "56", "57", "59")


class Word(NamedTuple):
    unit: str
    sign: int
    data: str

    @property
    def text(self) -> str:
        return self.data.strip().lstrip("0").strip() or "0"

    @property
    def is_empty(self) -> bool:
        """Instruments fill a word that has no value with dashes or dots."""
        return re.fullmatch(r"[0 ]*[-.][-.0 ]*", self.data) is not None and not re.fullmatch(r"0*\.0+", self.data)


Words = dict[str, Word]


def is_gsi(source: Source) -> bool:
    return any(re.match(r"\*?(11|41)[\d.]{4}[+-]", line.strip()) for line in source.lines[:_OPENING_LINES])


def read_gsi(source: Source) -> FieldBook:
    book = FieldBook(source.name, "Leica GSI", pads_ids=True)
    blocks = _blocks(source.lines, book)
    decoder = _Decoder(book, blocks, source.length_unit)
    for line, words in blocks:
        try:
            decoder.decode(line, words)
        except ValueError as error:
            book.fault(line, str(error))
    if book.length_unit != "m" and source.length_unit not in ("ft", "us-ft"):
        text = tr(
            "the file does not say which foot it uses; US survey feet are taken. Choose the length unit if it is the other."
        )
        book.note(None, "reading", text)
    return book


def _blocks(lines: list[str], book: FieldBook) -> list[tuple[int, Words]]:
    blocks = []
    for number, line in enumerate(map(str.strip, lines), 1):
        checkpoint()
        if re.match(r"\*?\d\d[\d.]{4}", line):
            try:
                blocks += [(number, words) for words in _words(line)]
            except ValueError as error:
                book.fault(number, str(error))
        elif line:
            book.unread[tr("line that is no GSI")] += 1
    return blocks


def _words(line: str) -> list[Words]:
    """The blocks of one line: a transfer can lose the line ends between them."""
    width = 24 if line.startswith("*") else 16
    line = re.sub(r"(^| )\*(?=\d\d[\d.]{4}[+-])", r"\1", line)
    blocks: list[Words] = [{}]
    for start in range(0, len(line), width):
        chunk = line[start : start + width]
        if not re.match(r"\d\d[\d.]{4}[+-]", chunk) or len(chunk) < width - 1 or chunk[width - 1 :].strip():
            raise ValueError(
                tr(
                    "“{word}” is no GSI word: the line is damaged or cut short. Correct or remove it.",
                    word=chunk.strip(),
                )
            )
        index = chunk[:3] if chunk[:2] in _THREE_DIGIT_INDICES and chunk[2] != "." else chunk[:2]
        if index in blocks[-1]:
            if index not in ("11", "41"):
                raise ValueError(tr("word {index} is there twice. Remove one, or mend the line's end.", index=index))
            blocks.append({})
        blocks[-1][index] = Word(chunk[5], -1 if chunk[6] == "-" else 1, chunk[7 : width - 1])
    return blocks


class _Decoder:
    def __init__(self, book: FieldBook, blocks: list[tuple[int, Words]], stated_unit: str) -> None:
        self.book, self.words = book, Words()
        self.foot = "ft" if stated_unit == "ft" else "us-ft"
        self.code = ""
        units = [
            words[index].unit for _, words in blocks for index in ("31", "32", "81", "84", *_STAFFS) if index in words
        ]
        in_feet = sum(_LENGTHS[unit][0] == "ft" for unit in units if unit in _LENGTHS)
        book.length_unit = self.foot if 2 * in_feet > len(units) else "m"
        self.levels = any(words.keys() & _STAFFS.keys() for _, words in blocks)
        self.shots_carry_station = any("84" in words and words.keys() & {"31", "32"} for _, words in blocks)

    def decode(self, line: int, words: Words) -> None:
        self.words = words
        self.book.unread.update(tr("word {index}", index=index) for index in words.keys() - _READ - _WITHOUT_EFFECT)
        name = words["11"].text if "11" in words else ""
        if "87" in words:
            self.book.records.append(Heights(line, target=self._length("87")))
        if "41" in words and "11" not in words:
            self._code_block(line)
        elif words.keys() & _STAFFS.keys():
            self._staff_readings(line, name)
        elif self._is_station():
            self._station(line, name)
        elif words.keys() & {"21", "22", "31"} or ("32" in words and "330" not in words):
            self._shot(line, name)
        elif self.levels and "83" in words and "81" not in words:
            has_sums = not words.keys().isdisjoint(_RUNNING_SUMS)
            self.book.records.append(LevelHeight(line, name, self._length("83"), computed=has_sums))
        elif words.keys() & set(_TARGET_PLACE):
            self.book.records.append(Coordinates(line, name, self._place(_TARGET_PLACE), self._description()))
        elif "88" in words:
            self.book.records.append(Heights(line, instrument=self._length("88")))

    def _is_station(self) -> bool:
        """Station words also ride on shots, where the recording mask asks for them."""
        indices = self.words.keys()
        if not indices & {"84", "85", "86", "88"} or "11" not in indices:
            return False
        if not indices & {"21", "22", "31", "32"}:
            return True
        if "84" not in indices or self._length("31") > 0 or self._length("32") > 0:
            return False
        return not (self.shots_carry_station and "22" in indices)

    def _station(self, line: int, name: str) -> None:
        place = self._place(_STATION_PLACE)
        # The instrument computes with the circle as it reads.
        orientation = 0.0 if place.has_position else math.nan
        height, turn = self._length("88"), self._angle("25")
        self.book.records.append(Station(line, name, place, height, False, orientation, turn, self._remarks()))

    def _code_block(self, line: int) -> None:
        code = self.words["41"]
        if "?" in code.data:
            self.book.records.append(LineStart(line))
        elif code.text in _STATION_CODES and "42" in self.words:
            self.book.records.append(Station(line, self.words["42"].text, NOWHERE, self._length("43")))
            self.book.records.append(Heights(line, target=self._length("44")))
            further = [index for index in _CODE_WORDS[4:] if self._text(index)]
            self.book.unread.update(tr("word {index} of a station's code block", index=index) for index in further)
            self.code = ""
        else:
            self.code = " ".join(filter(None, map(self._text, _CODE_WORDS)))
            self.book.unread[tr("code block, taken only as the description of the points after it")] += 1

    def _shot(self, line: int, name: str) -> None:
        if "88" in self.words:
            self.book.records.append(Heights(line, instrument=self._length("88")))
        slope, level = self._length("31") or math.nan, self._length("32") or math.nan
        zenith, height_difference = self._angle("22"), self._length("33")
        measured = math.isfinite(slope) or math.isfinite(level)
        if math.isfinite(slope + zenith):  # the instrument derived it from these two
            level = math.nan
        if math.isfinite(zenith) or not measured:
            height_difference = math.nan
        shot = Shot(
            line,
            name,
            direction=self._angle("21"),
            zenith=zenith,
            slope_distance=slope,
            distance=level,
            height_difference=height_difference,
            place=self._place(_TARGET_PLACE) if measured else NOWHERE,
            station_place=self._place(_STATION_PLACE),
            description=self._description(),
        )
        self.book.records.append(shot)

    def _staff_readings(self, line: int, name: str) -> None:
        for index in (each for each in self.words if each in _STAFFS):
            reading, second = self._length(index), index in _SECOND_READINGS
            _, last_digit = _LENGTHS.get(self.words[index].unit, ("", _USUAL_DIGIT))
            self.book.last_digit = max(self.book.last_digit, last_digit)
            self.book.records.append(
                StaffReading(line, name, _STAFFS[index], reading, self._length("32"), second, self._remarks())
            )
        if "83" in self.words:
            self.book.records.append(LevelHeight(line, name, self._length("83")))

    def _text(self, index: str) -> str:
        word = self.words.get(index)
        if word is None or word.is_empty or word.text == "0":
            return ""
        return word.text

    def _remarks(self) -> str:
        return " ".join(filter(None, map(self._text, [*_CODE_WORDS, *_REMARKS])))

    def _description(self) -> str:
        return self._remarks() or self.code

    def _place(self, indices: tuple[str, ...]) -> Place:
        return Place(*map(self._length, indices))

    def _digits(self, index: str) -> int:
        word = self.words[index]
        if not re.fullmatch(r" *\d+", word.data, re.ASCII):
            raise ValueError(
                tr("word {index} holds “{data}”, which is no number. Correct it.", index=index, data=word.data)
            )
        return int(word.data)

    def _unit_fault(self, index: str) -> ValueError:
        text = tr("word {index} has the unit code {code}, which does not suit it. Correct it.")
        return ValueError(text.format(index=index, code=self.words[index].unit))

    def _length(self, index: str) -> float:
        word = self.words.get(index)
        if word is None or word.is_empty:
            return math.nan
        if word.unit == ".":
            unit, size = self.book.length_unit, _USUAL_DIGIT
        elif word.unit in _LENGTHS:
            unit, size = _LENGTHS[word.unit]
        else:
            raise self._unit_fault(index)
        metres = METRES["m" if unit == "m" else self.foot]
        if index in _CODE_WORDS and re.fullmatch(r" *\d*[.,]\d+", word.data, re.ASCII):  # typed with its decimal mark
            return word.sign * float(word.data.replace(",", ".")) * metres
        return word.sign * self._digits(index) * size * metres

    def _angle(self, index: str) -> float:
        word = self.words.get(index)
        if word is None or word.is_empty:
            return math.nan
        digits = self._digits(index)
        if word.unit not in _ANGLES:
            raise self._unit_fault(index)
        self.book.angle_unit, size = _ANGLES[word.unit]
        if size:
            return word.sign * digits * size
        try:
            degrees, rest = divmod(digits, 100_000)  # DDDMMSSs
            minutes, tenths = divmod(rest, 1000)
            return word.sign * sexagesimal(degrees, minutes, tenths / 10)
        except ValueError as error:
            raise ValueError(f"“{word.data}” {error}") from None

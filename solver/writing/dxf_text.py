"""Users' text as DXF labels that CAD programs and QGIS all read alike."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..language import listing, tr

CODE_PAGES = (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 932, 936)  # Western first, which wins a tie
# Two percent signs begin a symbol, such as %%d for degrees. AutoCAD reads %%% as one plain sign, but GDAL and
# others do not, so only a space between them is safe.
_PERCENT_BEFORE_ANOTHER = re.compile("%(?=%)")
_BEFORE_A_LETTER_CODE = re.compile(r"\\(?=[UM]\+)", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")  # a label has one line


def without_codes(words: str) -> str:
    words = _CONTROL.sub(" ", words)
    words = _PERCENT_BEFORE_ANOTHER.sub("% ", words)
    words = _BEFORE_A_LETTER_CODE.sub(lambda backslash: _letter_code(backslash[0]), words)
    return words.replace("^", "^ ")  # DXF's own spelling of a caret


def best_code_page(labels: Sequence[str]) -> int:
    letters = set("".join(labels))
    return max(CODE_PAGES, key=lambda code_page: sum(_fits(letter, code_page) for letter in letters))


def in_code_page(text: str, code_page: int) -> str:
    if text.isascii():
        return text
    return "".join(letter if _fits(letter, code_page) else _letter_code(letter) for letter in text)


def label_warnings(labels: Sequence[str], code_page: int) -> list[str]:
    warnings = []
    spaced = [label for label in dict.fromkeys(labels) if "%%" in label]
    if spaced:
        text = tr("CAD takes %% for a symbol, so these labels have a space between the signs: {names}.")
        warnings.append(text.format(names=listing(spaced)))
    coded = [label for label in dict.fromkeys(labels) if not _fits(label, code_page)]
    if coded:
        text = tr("Some letters of these labels are written as codes, which CAD shows but QGIS does not: {names}.")
        warnings.append(text.format(names=listing(coded)))
    return warnings


def _fits(text: str, code_page: int) -> bool:
    return text.encode(f"cp{code_page}", "ignore").decode(f"cp{code_page}") == text


def _letter_code(letter: str) -> str:
    digits = letter.encode("utf-16-be").hex().upper()
    return "".join(f"\\U+{digits[start : start + 4]}" for start in range(0, len(digits), 4))

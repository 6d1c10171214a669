"""The dates of epochs. Forms such as 03/04/2025 are not read, since nothing tells their day from their month."""

from __future__ import annotations

import re
from datetime import datetime

_YEAR_FIRST = r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})"
_DAY_FIRST = r"(?P<day>\d{1,2})\.(?P<month>\d{1,2})\.(?P<year>\d{4})"
_PACKED = r"(?P<year>(19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_TIME = r"([T ](?P<hour>\d{1,2}):(?P<minute>\d\d)(:(?P<second>\d\d)(\.\d*)?)?Z?)?"
_FORMS = [re.compile(day + _TIME, re.ASCII) for day in (_YEAR_FIRST, _DAY_FIRST, _PACKED)]
_YEAR, _MONTH, _DAY = r"(?P<year>(19|20)\d\d)", r"(?P<month>\d\d)", r"(?P<day>\d\d)"
_IN_A_NAME = [
    re.compile(rf"(?<!\d){day}(?!\d)", re.ASCII)
    for day in (rf"{_YEAR}(?P<mark>[-_.]?){_MONTH}(?P=mark){_DAY}", _DAY_FIRST)
]


def parse_date(text: str) -> datetime | None:
    """None if the text is no date."""
    matches = (form.fullmatch(text.strip()) for form in _FORMS)
    return _date_of(next(filter(None, matches), None))


def date_in_name(name: str) -> datetime | None:
    """Such as in `dam 2025-03-18.gsi`."""
    dates = (_date_of(match) for form in _IN_A_NAME for match in form.finditer(name))
    return parse_date(name) or next(filter(None, dates), None)


def _date_of(match: re.Match[str] | None) -> datetime | None:
    if match is None:
        return None
    parts = match.groupdict()
    year, month, day, hour, minute, second = (
        int(parts.get(name) or 0) for name in ("year", "month", "day", "hour", "minute", "second")
    )
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None

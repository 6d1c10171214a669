"""Attributes as text, numbers and choices. A faulty one is noted and gives a stand-in, so that all faults are found."""

from __future__ import annotations

from collections.abc import Sequence

from ....errors import Finding
from ....language import tr
from ...notation import parse_angle, parse_number
from ...xml_tree import Element

LONGEST_QUOTE = 40  # letters of a faulty value that a message repeats
STAND_IN = 1.0  # passes as a length, an sd and a variance, so it causes no further fault


class AttributeReader:
    def __init__(self, file_name: str) -> None:
        self.file_name = file_name
        self.faults: list[Finding] = []

    def fault(self, line: int, cause: str) -> None:
        place = tr("{name}, line {row}", name=self.file_name, row=line)
        self.faults.append(Finding("input", f"{place}: {cause}", source=self.file_name, row=line))

    def fault_in_choice(self, element: Element, key: str, allowed: Sequence[str]) -> None:
        cause = tr(
            "{name} cannot be “{text}”. Use one of: {advice}.",
            name=key,
            text=element.attributes[key][:LONGEST_QUOTE],
            advice=", ".join(allowed),
        )
        self.fault(element.line, cause)

    def choice(self, element: Element, key: str, allowed: Sequence[str]) -> str:
        """The first of `allowed` is the default."""
        value = element.attributes.get(key, allowed[0])
        if value in allowed:
            return value
        self.fault_in_choice(element, key, allowed)
        return allowed[0]

    def text(self, element: Element, key: str, inherited: str = "") -> str:
        text = element.attributes.get(key, inherited)
        if not text:
            cause = tr("<{element}> needs the attribute {key}. Add it.", element=element.name, key=key)
            self.fault(element.line, cause)
        return text

    def number(self, element: Element, key: str, default: float | None = None) -> float:
        """Without a default, the attribute must be there."""
        if default is not None and not element.attributes.get(key):
            return default
        text = self.text(element, key)
        if not text:
            return STAND_IN
        return self.parsed(element.line, key, text)

    def parsed(self, line: int, name: str, text: str) -> float:
        try:
            return parse_number(text, set(), set())
        except ValueError as error:
            self.fault(line, f"{name} “{text[:LONGEST_QUOTE]}” {error}")
            return STAND_IN

    def angle(self, element: Element, key: str) -> tuple[float, str]:
        """Radians, and the unit that it was written in. A plain number is in gon."""
        text = self.text(element, key)
        try:
            return parse_angle(text or "0", "gon")
        except ValueError as error:
            self.fault(element.line, f"{key} “{text[:LONGEST_QUOTE]}” {error}")
            return 0.0, "gon"

"""The values of an XML record that keeps each in a child element."""

from __future__ import annotations

import math

from ...language import tr
from ..notation import parse_number
from ..xml_tree import Element


class RecordFault(Exception):
    """A cause with its remedy, and the line of the element that it concerns."""

    def __init__(self, line: int, text: str) -> None:
        super().__init__(text)
        self.line = line


class Fields:
    """An element's children by name. One that is absent has no text, no number and no children, and is false."""

    def __init__(self, element: Element | None = None, line: int = 1) -> None:
        self.element = element
        self.line = element.line if element else line
        self.kind = element.name if element else ""
        self.names = {child.name: child for child in reversed(element.children)} if element else {}

    def __bool__(self) -> bool:
        return self.element is not None

    def __getitem__(self, name: str) -> Fields:
        return Fields(self.names.get(name), self.line)

    def children(self, name: str = "") -> list[Fields]:
        children = self.element.children if self.element else []
        return [Fields(child) for child in children if name in ("", child.name)]

    def attribute(self, name: str) -> str:
        return self.element.attributes.get(name, "") if self.element else ""

    def text(self, name: str) -> str:
        return " ".join("".join(self.names[name].text).split()) if name in self.names else ""

    def number(self, name: str, otherwise: float = math.nan) -> float:
        if not (text := self.text(name)):
            return otherwise
        try:
            return parse_number(text, set(), set())
        except ValueError:
            cause = tr("{name} “{text}” is not a usable number. Correct it.", name=name, text=text[:40])
            raise RecordFault(self.names[name].line, cause) from None

    def degrees(self, name: str) -> float:
        return math.radians(self.number(name))

    def required_text(self, name: str) -> str:
        if not (text := self.text(name)):
            raise RecordFault(self.line, tr("the {name} is empty. Fill it in.", name=name))
        return text

    def required_numbers(self, *names: str) -> tuple[float, ...]:
        for name in names:
            self.required_text(name)
        return tuple(map(self.number, names))

"""How closures are drawn: each route with its number and its misclosure."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...solver.language import tr
from ...solver.report.colours import GREEN, RED, SKY
from ...solver.sheets.sheet import Sheet
from .symbols import Rule, draw_by_rules, label_lines, line

OPACITY = 0.55  # the routes are broad, and the sights show through them
MISCLOSURE = (
    "'(' || \"number\" || ') ' || coalesce(format_number(coalesce(\"linear_mm\", \"height_mm\"), 1) || ' mm',"
    ' format_number("angular", 1) || \' \' || "unit")'
)


def draw_closures(layer: QgsVectorLayer, sheet: Sheet) -> None:
    """The legend lists only the classes in use."""
    passing = set(sheet["kind"][sheet["test"] == "pass"])
    rules = [
        Rule(label, f"\"test\" = 'pass' AND \"kind\" = '{kind}'", line(colour, 1.1))
        for kind, label, colour in (
            ("traverse", tr("Traverse closes"), GREEN),
            ("levelling", tr("Levelling closes"), SKY),
        )
        if kind in passing
    ]
    if (sheet["test"] == "fail").any():
        rules.append(Rule(tr("Misclosure too large"), "\"test\" = 'fail'", line(RED, 1.4, "dash")))
    for rule in rules:
        rule.symbol.setOpacity(OPACITY)
    draw_by_rules(layer, rules)
    label_lines(layer, MISCLOSURE)

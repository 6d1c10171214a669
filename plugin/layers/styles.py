"""How each kind of sheet is drawn. No expression here holds a user's text."""

from __future__ import annotations

import math
from collections.abc import Callable

from qgis.core import (
    QgsEditorWidgetSetup,
    QgsExpressionContextUtils,
    QgsMapLayer,
    QgsProperty,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from ...solver.language import tr
from ...solver.report.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY
from ...solver.sheets.sheet import Sheet
from . import movement_styles
from .closure_style import draw_closures
from .forms import set_up_form
from .reading import GEOPACKAGE_KEY, SIMULATED
from .symbols import CLEAR, Rule, arrow, draw_by_rules, fill, label_lines, label_points, line, marker

FORMAT = 1  # of the layers' fields; kept with each layer and its stored style
FORMAT_PROPERTY = "trigpoint/format"
STYLE_PROPERTY = "trigpoint/style"

FAILS = "\"tolerance\" = 'fail'"
NOT_FAILING = "\"tolerance\" IS NOT 'fail'"
# Several observations share a line, so each label begins with the type's usual letter and keeps a gap.
CORRECTION = (
    "'\u2003' || coalesce(map_get(map('direction', 'Hz ', 'zenith', 'V ', 'vertical_angle', 'VA ', 'angle', '∠ '), \"type\"), '')"
    " || if(round(\"correction\", 1) > 0, '+', if(round(\"correction\", 1) < 0, '-', ''))"
    ' || format_number(abs("correction"), 1)'
    " || ' ' || replace(\"unit\", 'arcsec', '″') || '\u2003'"
)
SLATE = "#5d7182"

FEW_FEATURES = 60  # a layer of no more than these is never crowded, at any scale
SIGHT_VARIABLE = "trigpoint_sight"
NEVER_CROWDED = 1e12  # a usual sight that is longer than any map is wide
SMALLEST_MARKER_SHARE = 0.35  # a marker that shrinks further cannot be told from the lines
# The widest map, in usual sights, on which these labels are still legible.
WIDEST_FOR_POINT_NAMES = 25
WIDEST_FOR_FORCES = 8
WIDEST_FOR_CORRECTIONS = 7


def _room(widest: float) -> str:
    """An expression, above 1 on a map narrower than `widest` usual sights. The map scale means nothing without a CRS."""
    return f"coalesce({widest} * @{SIGHT_VARIABLE} / @map_extent_width, 2)"


def _has_room(widest: float) -> str:
    return f"{_room(widest)} > 1"


def _shrink_when_crowded(symbol: QgsSymbol) -> None:
    share = f"clamp({SMALLEST_MARKER_SHARE}, {_room(WIDEST_FOR_POINT_NAMES)}, 1)"
    size = QgsProperty.fromExpression(f"{symbol.size()} * {share}")
    symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertySize, size)


def tell_of_crowding(layer: QgsVectorLayer, sheet: Sheet, rows: int) -> None:
    """In a variable, so that the user's changes to the style can stay as the network grows."""
    is_crowded = rows > FEW_FEATURES and sheet.legend.get("sight")
    sight = float(sheet.legend["sight"]) if is_crowded else NEVER_CROWDED
    QgsExpressionContextUtils.setLayerVariable(layer, SIGHT_VARIABLE, sight)


def _points(layer: QgsVectorLayer, sheet: Sheet) -> None:
    is_new = "coalesce(\"role\", '') NOT IN ('fixed', 'weighted', 'datum')"
    rules = [
        Rule(tr("New"), is_new, marker("circle", "white", 1.9)),
        Rule(tr("Datum"), "\"role\" = 'datum'", marker("square", GREEN, 2.3)),
        Rule(tr("Weighted"), "\"role\" = 'weighted'", marker("triangle", "white", 3.4)),
        Rule(tr("Fixed"), "\"role\" = 'fixed'", marker("triangle", INK, 3.4)),
    ]
    for rule in rules:
        _shrink_when_crowded(rule.symbol)
    if sheet.legend.get("tolerance"):
        rules.append(Rule(tr("Out of tolerance"), FAILS, marker("cross2", RED, 3.2, outline=RED, width=0.7)))
    draw_by_rules(layer, rules)
    label_points(layer, '"id"', condition=_has_room(WIDEST_FOR_POINT_NAMES))


def _observations(layer: QgsVectorLayer, sheet: Sheet) -> None:
    suspect = tr("Suspect")
    if math.isfinite(sheet.legend["critical"]):
        suspect = tr("Suspect: test value over {limit:.2f}", limit=sheet.legend["critical"])
    used = "\"status\" = 'used'"
    rules = [
        Rule(tr("Not used"), "\"status\" IN ('off', 'left out')", line(GREY, 0.25, "dot")),
        Rule(tr("Unchecked"), "\"status\" = 'unchecked'", line(PURPLE, 0.3, "dash")),
        Rule(tr("Test value up to 2"), f'{used} AND coalesce("test_value", 0) <= 2', line(SLATE, 0.25)),
        Rule(tr("Test value over 2"), f'{used} AND "test_value" > 2', line(ORANGE, 0.45)),
        Rule(tr("Held"), "\"status\" = 'held'", line(INK, 0.7)),
        Rule(tr("Removed as a blunder"), "\"status\" = 'removed'", line(RED, 0.7, "dash")),
        Rule(suspect, "\"status\" = 'suspect'", line(RED, 0.9)),
    ]
    draw_by_rules(layer, rules)
    label_lines(layer, CORRECTION, SLATE, _has_room(WIDEST_FOR_CORRECTIONS))


def _plan(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        Rule(tr("Not used"), "\"status\" IN ('off', 'left out')", line(GREY, 0.25, "dot")),
        Rule(tr("Unchecked"), f"\"status\" = 'unchecked' AND {NOT_FAILING}", line(PURPLE, 0.3, "dash")),
        Rule(tr("Checked"), f"\"status\" IN ('used', 'held') AND {NOT_FAILING}", line(BLUE, 0.3)),
        Rule(tr("Out of tolerance"), FAILS, line(RED, 0.8, "dash")),
    ]
    draw_by_rules(layer, rules)
    label_lines(layer, "'r ' || format_number(\"redundancy\", 2)", SLATE, _has_room(WIDEST_FOR_CORRECTIONS))


def _ellipses(layer: QgsVectorLayer, sheet: Sheet) -> None:
    colour = GREEN if sheet.style == "relative" else BLUE
    rules = [Rule(sheet.legend["label"], NOT_FAILING, fill(colour))]
    if sheet.legend["tolerance"]:
        rules.append(Rule(tr("Out of tolerance"), FAILS, fill(RED, alpha=70, style="dash", width=0.5)))
    draw_by_rules(layer, rules)


def _problems(layer: QgsVectorLayer, sheet: Sheet) -> None:
    ring = marker("circle", CLEAR, 5.5, outline=RED, width=0.8)
    draw_by_rules(layer, [Rule(tr("See the field “problem”"), "", ring)])
    label_points(layer, '"id"', RED)


def _truss(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [Rule(tr("Compression"), '"force" < 0', line(BLUE, 1)), Rule(tr("Tension"), '"force" >= 0', line(RED, 1))]
    width = QgsProperty.fromExpression(f'0.15 + 2 * abs("force") / {sheet.legend["largest"]}')
    for rule in rules:
        rule.symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeWidth, width)
    rules.append(Rule(tr("Cut bar"), '"cut" = 1', line(INK, 0.3, "dash")))
    draw_by_rules(layer, rules)
    label_lines(layer, 'format_number("force", 3)', condition=_has_room(WIDEST_FOR_FORCES))


def _figures(layer: QgsVectorLayer, sheet: Sheet) -> None:
    too_large = tr("Misclosure too large: test value over {limit:.2f}", limit=sheet.legend["critical"])
    rules = [
        Rule(tr("Misclosure passes"), "\"test\" = 'pass'", fill(SKY, alpha=22, width=0.15)),
        Rule(too_large, "\"test\" = 'fail'", fill(ORANGE, alpha=45, style="dash")),
    ]
    draw_by_rules(layer, rules)


def _shifts(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        Rule(sheet.legend["label"], "\"test\" IS NOT 'fail'", arrow(BLUE)),
        Rule(tr("Does not fit"), "\"test\" = 'fail'", arrow(RED, 0.8)),
    ]
    draw_by_rules(layer, rules)
    label_lines(layer, "format_number(\"shift_mm\", 1) || ' mm'")


def _comparison(layer: QgsVectorLayer, sheet: Sheet) -> None:
    draw_by_rules(layer, [Rule(tr("Change of a side"), "\"type\" = 'distance'", line(SLATE, 0.25))])
    label_lines(layer, "if(\"type\" = 'distance', 'Δ ' || format_number(\"change\", 1) || ' mm', NULL)", SLATE)


def _rays(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        Rule(tr("Sight"), "\"part\" = 'sight'", line(GREY, 0.2)),
        Rule(tr("Ray, magnified like the ellipse"), "\"part\" = 'ray'", line(INK, 0.3)),
        Rule(tr("Squared ray"), "\"part\" = 'vector'", arrow(GREEN, 0.5)),
        Rule(tr("Their sum V"), "\"part\" = 'sum'", arrow(RED, 0.5)),
    ]
    draw_by_rules(layer, rules)
    label_lines(layer, 'if("part" = \'sum\', "name", NULL)', RED)


def _curves(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        Rule(tr("Pedal curve"), "\"curve\" = 'pedal'", fill(PURPLE, alpha=25, style="dash")),
        Rule(sheet.legend["label"], "\"curve\" = 'ellipse'", fill(BLUE)),
    ]
    draw_by_rules(layer, rules)


def _crossings(layer: QgsVectorLayer, sheet: Sheet) -> None:
    draw_by_rules(layer, [Rule(tr("Crossing of two rays"), "", marker("circle", ORANGE, 1.3, outline=ORANGE))])


def _proposal(layer: QgsVectorLayer, sheet: Sheet) -> None:
    draw_by_rules(layer, [Rule(tr("Proposed"), "", line(GREEN, 0.7, "dash"))])


def _table(layer: QgsVectorLayer, sheet: Sheet) -> None:
    """It has nothing to draw."""


def _network_points(layer: QgsVectorLayer, sheet: Sheet) -> None:
    _points(layer, sheet)
    set_up_form(layer)


def _network_observations(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        Rule(tr("Switched off"), "\"use\" = 'no'", line(GREY, 0.25, "dot")),
        Rule(tr("In use"), "\"use\" IS NOT 'no'", line(GREY, 0.22)),
    ]
    draw_by_rules(layer, rules)
    set_up_form(layer)


_STYLES: dict[str, Callable[[QgsVectorLayer, Sheet], None]] = {
    "points": _points,
    "observations": _observations,
    "plan": _plan,
    "ellipses": _ellipses,
    "relative": _ellipses,
    "problems": _problems,
    "closures": draw_closures,
    "truss": _truss,
    "figures": _figures,
    "shifts": _shifts,
    "comparison": _comparison,
    "rays": _rays,
    "curves": _curves,
    "crossings": _crossings,
    "proposal": _proposal,
    "network_points": _network_points,
    "network_observations": _network_observations,
    "displacements": movement_styles.draw_displacements,
    "movement_arrows": movement_styles.draw_arrows,
    "movement_ellipses": movement_styles.draw_ellipses,
    "height_changes": movement_styles.draw_height_changes,
    "tracks": movement_styles.draw_tracks,
    "epochs": _table,
    "table": _table,
}


def apply_style(layer: QgsVectorLayer, sheet: Sheet) -> None:
    """Symbols, labels, aliases and forms."""
    _STYLES[sheet.style](layer, sheet)
    tell_of_crowding(layer, sheet, len(sheet))
    movement_styles.tell_of_largest_change(layer, sheet)
    names = layer.fields().names()
    for column in sheet.columns:
        if column.name in names:
            layer.setFieldAlias(names.index(column.name), column.alias)
    if GEOPACKAGE_KEY in names:
        layer.setEditorWidgetSetup(names.index(GEOPACKAGE_KEY), QgsEditorWidgetSetup("Hidden", {}))
    layer.setCustomProperty(FORMAT_PROPERTY, FORMAT)
    layer.setCustomProperty(STYLE_PROPERTY, sheet.style)
    if sheet.is_simulated:
        layer.setCustomProperty(SIMULATED, True)


def style_name(layer: QgsMapLayer) -> str:
    """Empty for a layer that Trigpoint has not styled."""
    return layer.customProperty(STYLE_PROPERTY, "")

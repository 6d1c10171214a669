"""How the sheets of a monitoring are drawn. They hold all later epochs, of which the map shows one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from qgis.core import Qgis, QgsExpressionContextUtils, QgsProperty, QgsSymbol, QgsSymbolLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...solver.language import tr
from ...solver.report.colours import BLUE, GREEN, INK, ORANGE, PURPLE, RED
from ...solver.report.monitoring.maps import SLATE
from ...solver.report.monitoring.words import VERDICTS
from ...solver.sheets.movements import MOVED, NOT_SIGNIFICANT, NOT_TESTED, POSSIBLY_MOVED
from ...solver.sheets.sheet import Sheet
from .symbols import CLEAR, Rule, arrow, draw_by_rules, fill, label_points, line, marker

# A step of the slider may span the change of epoch, so only its start counts.
IN_SHOWN_EPOCH = (
    'if(@map_start_time IS NULL OR "date" IS NULL, "latest" = 1, '
    'to_datetime("date") <= @map_start_time AND @map_start_time < to_datetime("until"))'
)
STYLES_BY_EPOCH = ("displacements", "movement_arrows", "movement_ellipses", "height_changes")
LARGEST_VARIABLE = "trigpoint_largest_mm"
SMALLEST_TRIANGLE, LARGEST_TRIANGLE = 3.4, 6.4  # round the point's dot, and within its limit's ring
SIZE_IN_THE_LEGEND = 3.6
_COLOURS = {NOT_SIGNIFICANT: SLATE, POSSIBLY_MOVED: ORANGE, MOVED: RED}  # the weightiest is drawn last


def _by_verdict(field: str, symbol: Callable[[str], QgsSymbol]) -> Iterator[Rule]:
    for verdict, colour in _COLOURS.items():
        words = tr(VERDICTS[verdict])
        yield Rule(words[:1].upper() + words[1:], f"\"{field}\" = '{verdict}'", symbol(colour))


def _draw_shown_epoch(layer: QgsVectorLayer, rules: Sequence[Rule]) -> None:
    draw_by_rules(layer, [rule._replace(condition=f"{rule.condition} AND {IN_SHOWN_EPOCH}") for rule in rules])
    redraw_with_time(layer)


def redraw_with_time(layer: QgsVectorLayer) -> None:
    """QGIS forgets this part of a style that it loads with its layer."""
    layer.temporalProperties().setMode(Qgis.VectorTemporalMode.RedrawLayerOnly)
    layer.temporalProperties().setIsActive(True)


def _with_magnification(rules: Iterator[Rule], sheet: Sheet) -> list[Rule]:
    return [rule._replace(label=f"{rule.label}, {sheet.legend['label']}") for rule in rules]


def _ring(shape: str, size: float, colour: str) -> QgsSymbol:
    """The legend would cut off so large a symbol. It has no feature, and so takes the plain size."""
    symbol = marker(shape, CLEAR, SIZE_IN_THE_LEGEND, colour, 0.6)
    on_the_map = QgsProperty.fromExpression(f'if("limit" IS NULL, {SIZE_IN_THE_LEGEND}, {size})')
    symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertySize, on_the_map)
    return symbol


def draw_displacements(layer: QgsVectorLayer, sheet: Sheet) -> None:
    """The dot tells the test, and the ring the user's limits."""
    rules = [
        Rule(tr("Held as stable"), "\"stable\" <> 'no'", marker("square", GREEN, 3.6, outline=GREEN)),
        Rule(tr("Not tested"), f"\"verdict\" = '{NOT_TESTED}'", marker("circle", "white", 1.7)),
        *_by_verdict("verdict", lambda colour: marker("circle", colour, 2, outline="white", width=0.2)),
        Rule(tr("Beyond the warning limit"), "\"limit\" = 'warning'", _ring("circle", 7, PURPLE)),
        Rule(tr("Beyond the alarm limit"), "\"limit\" = 'alarm'", _ring("diamond", 9, INK)),
    ]
    _draw_shown_epoch(layer, rules)
    label_points(layer, '"id"', distance=3)


def draw_arrows(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = _by_verdict("in_plan", lambda colour: arrow(colour, 0.35 if colour == SLATE else 0.55))
    _draw_shown_epoch(layer, _with_magnification(rules, sheet))


def draw_ellipses(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = _by_verdict("in_plan", lambda colour: fill(colour, alpha=30, width=0.2))
    _draw_shown_epoch(layer, _with_magnification(rules, sheet))


def _triangle(colour: str, is_up: bool) -> QgsSymbol:
    red, green, blue, _ = QColor(colour).getRgb()
    inside = CLEAR if colour == SLATE else f"{red},{green},{blue},90"  # a short arrow shows against it
    symbol = marker("equilateral_triangle", inside, SMALLEST_TRIANGLE, outline=colour, width=0.25)
    share = f'min(1, abs("d_h_mm") / max(coalesce(@{LARGEST_VARIABLE}, 10), 0.01))'
    size = QgsProperty.fromExpression(f"{SMALLEST_TRIANGLE} + {LARGEST_TRIANGLE - SMALLEST_TRIANGLE:g} * {share}")
    shape = symbol.symbolLayer(0)
    shape.setDataDefinedProperty(QgsSymbolLayer.Property.PropertySize, size)
    shape.setAngle(0 if is_up else 180)
    return symbol


def draw_height_changes(layer: QgsVectorLayer, sheet: Sheet) -> None:
    ups, downs = (
        _by_verdict("in_height", lambda colour: _triangle(colour, is_up=True)),
        _by_verdict("in_height", lambda colour: _triangle(colour, is_up=False)),
    )
    rules = []
    for up, down in zip(ups, downs):
        rules.append(Rule(tr("{verdict}: up", verdict=up.label), f'{up.condition} AND "d_h_mm" >= 0', up.symbol))
        rules.append(Rule(tr("{verdict}: down", verdict=down.label), f'{down.condition} AND "d_h_mm" < 0', down.symbol))
    _draw_shown_epoch(layer, rules)


def tell_of_largest_change(layer: QgsVectorLayer, sheet: Sheet) -> None:
    """In a variable, so that the user's changes to the style can stay as the changes grow."""
    if sheet.style == "height_changes":
        QgsExpressionContextUtils.setLayerVariable(layer, LARGEST_VARIABLE, float(sheet.legend["largest"]))


def draw_tracks(layer: QgsVectorLayer, sheet: Sheet) -> None:
    draw_by_rules(layer, [Rule(tr("All epochs, {magnified}", magnified=sheet.legend["label"]), "", line(BLUE, 0.2))])

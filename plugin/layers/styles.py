"""How each kind of sheet is drawn. No expression here holds a user's text."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

from qgis.core import (
    QgsArrowSymbolLayer,
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsFieldConstraints,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ...solver.language import tr
from ...solver.network.model import KIND_NAMES, ROLE_NAMES, USE_NAMES
from ...solver.network.units import ANGLE_UNITS, METRES
from ...solver.report.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY
from ...solver.sheets.sheet import Sheet

FORMAT = 1  # of the layers' fields; kept with each layer and its stored style
Rule = tuple[str, str, QgsSymbol]
FAILS, NOT_FAILING = "\"tolerance\" = 'fail'", "\"tolerance\" IS NOT 'fail'"
# Several observations share a line, so each label begins with the type's usual letter and keeps a gap.
CORRECTION = (
    "'\u2003' || coalesce(map_get(map('direction', 'Hz ', 'zenith', 'V ', 'angle', '∠ '), \"type\"), '')"
    " || if(\"correction\" > 0, '+', '') || format_number(\"correction\", 1)"
    " || ' ' || replace(\"unit\", 'arcsec', '″') || '\u2003'"
)
SLATE = "#5d7182"


def _marker(shape: str, colour: str, size: float, outline: str = INK, width: float = 0.3) -> QgsSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": outline, "outline_width": str(width)}
    )


def _line(colour: str, width: float, style: str = "solid") -> QgsSymbol:
    return QgsLineSymbol.createSimple({"color": colour, "width": str(width), "line_style": style, "capstyle": "round"})


def _fill(colour: str, alpha: int = 55, style: str = "solid", width: float = 0.3) -> QgsSymbol:
    red, green, blue, _ = QColor(colour).getRgb()
    return QgsFillSymbol.createSimple(
        {
            "color": f"{red},{green},{blue},{alpha}",
            "outline_color": colour,
            "outline_width": str(width),
            "outline_style": style,
        }
    )


def _arrow(colour: str, width: float = 0.6) -> QgsSymbol:
    arrow = QgsArrowSymbolLayer()
    arrow.setIsCurved(False)
    arrow.setArrowWidth(width)
    arrow.setArrowStartWidth(width)
    arrow.setHeadLength(4 * width)
    arrow.setHeadThickness(1.8 * width)
    arrow.setSubSymbol(QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"}))
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, arrow)  # the constructor would leave the arrow to Python, which frees it
    return symbol


def _render(layer: QgsVectorLayer, rules: Sequence[Rule]) -> None:
    """Later rules are drawn on top."""
    root = QgsRuleBasedRenderer.Rule(None)
    for level, (label, expression, symbol) in enumerate(rules):
        symbol.symbolLayer(0).setRenderingPass(level)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, expression, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _label(layer: QgsVectorLayer, expression: str, along: bool = False, colour: str = INK, shown: str = "") -> None:
    """Lines are labelled where they are long enough on the screen, and points where `shown` holds."""
    style = QgsTextFormat()
    style.setSize(7.5 if along else 9)
    style.setColor(QColor(colour))
    style.buffer().setEnabled(True)
    style.buffer().setSize(0.7)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.placement = (
        QgsPalLayerSettings.Placement.Line if along else QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    )
    settings.dist, settings.priority, settings.minFeatureSize = (0.3, 3, 12) if along else (1.8, 8, 0)
    settings.obstacleSettings().setIsObstacle(not along)
    if shown:
        settings.dataDefinedProperties().setProperty(
            QgsPalLayerSettings.Property.Show, QgsProperty.fromExpression(shown)
        )
    settings.setFormat(style)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _room(sheet: Sheet, sights: float) -> str:
    """Above 1 when the map is at most that many usual sights wide. The map scale means nothing without a CRS."""
    return (
        f"{sights * sheet.legend['sight']} / coalesce(@map_extent_width, 1)"
        if len(sheet) > 60 and sheet.legend.get("sight")
        else "2"
    )


def _shrink_when_crowded(symbol: QgsSymbol, sheet: Sheet) -> QgsSymbol:
    if len(sheet) > 60:
        size = f"{symbol.size()} * clamp(0.35, {_room(sheet, 25)}, 1)"
        symbol.symbolLayer(0).setDataDefinedProperty(
            QgsSymbolLayer.Property.PropertySize, QgsProperty.fromExpression(size)
        )
    return symbol


def _points(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        (tr("New"), "coalesce(\"role\", '') NOT IN ('fixed', 'weighted', 'datum')", _marker("circle", "white", 1.9)),
        (tr("Datum"), "\"role\" = 'datum'", _marker("square", GREEN, 2.3)),
        (tr("Weighted"), "\"role\" = 'weighted'", _marker("triangle", "white", 3.4)),
        (tr("Fixed"), "\"role\" = 'fixed'", _marker("triangle", INK, 3.4)),
    ]
    failing = (
        [(tr("Out of tolerance"), FAILS, _marker("cross2", RED, 3.2, RED, 0.7))]
        if sheet.legend.get("tolerance")
        else []
    )
    _render(layer, [(label, test, _shrink_when_crowded(symbol, sheet)) for label, test, symbol in rules] + failing)
    _label(layer, '"id"', shown=f"{_room(sheet, 25)} > 1")


def _observations(layer: QgsVectorLayer, sheet: Sheet) -> None:
    critical, used = sheet.legend["critical"], "\"status\" = 'used'"
    limit = tr("Suspect: test value over {limit:.2f}", limit=critical) if math.isfinite(critical) else tr("Suspect")
    rules = [
        (tr("Not used"), "\"status\" IN ('off', 'left out')", _line(GREY, 0.25, "dot")),
        (tr("Unchecked"), "\"status\" = 'unchecked'", _line(PURPLE, 0.3, "dash")),
        (tr("Test value up to 2"), f'{used} AND coalesce("test_value", 0) <= 2', _line(SLATE, 0.25)),
        (tr("Test value over 2"), f'{used} AND "test_value" > 2', _line(ORANGE, 0.45)),
        (tr("Held"), "\"status\" = 'held'", _line(INK, 0.7)),
        (tr("Removed as a blunder"), "\"status\" = 'removed'", _line(RED, 0.7, "dash")),
        (limit, "\"status\" = 'suspect'", _line(RED, 0.9)),
    ]
    _render(layer, rules)
    _label(
        layer,
        CORRECTION,
        True,
        SLATE,
        f"{_room(sheet, 7)} > 1",
    )


def _plan(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        (tr("Not used"), "\"status\" IN ('off', 'left out')", _line(GREY, 0.25, "dot")),
        (tr("Unchecked"), f"\"status\" = 'unchecked' AND {NOT_FAILING}", _line(PURPLE, 0.3, "dash")),
        (tr("Checked"), f"\"status\" IN ('used', 'held') AND {NOT_FAILING}", _line(BLUE, 0.3)),
        (tr("Out of tolerance"), FAILS, _line(RED, 0.8, "dash")),
    ]
    _render(layer, rules)
    _label(layer, "'r ' || format_number(\"redundancy\", 2)", True, SLATE, f"{_room(sheet, 7)} > 1")


def _ellipses(layer: QgsVectorLayer, sheet: Sheet) -> None:
    failing = [(tr("Out of tolerance"), FAILS, _fill(RED, 70, "dash", 0.5))] if sheet.legend["tolerance"] else []
    _render(
        layer, [(sheet.legend["label"], NOT_FAILING, _fill(GREEN if sheet.style == "relative" else BLUE)), *failing]
    )


def _problems(layer: QgsVectorLayer, sheet: Sheet) -> None:
    _render(layer, [(tr("See the field “problem”"), "", _marker("circle", "255,255,255,0", 5.5, RED, 0.8))])
    _label(layer, '"id"', colour=RED)


def _truss(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [(tr("Compression"), '"force" < 0', _line(BLUE, 1)), (tr("Tension"), '"force" >= 0', _line(RED, 1))]
    for _, _, symbol in rules:
        width = QgsProperty.fromExpression(f'0.15 + 2 * abs("force") / {sheet.legend["largest"]}')
        symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeWidth, width)
    _render(layer, [*rules, (tr("Cut bar"), '"cut" = 1', _line(INK, 0.3, "dash"))])
    _label(layer, 'format_number("force", 3)', True, shown=f"{_room(sheet, 8)} > 1")


def _figures(layer: QgsVectorLayer, sheet: Sheet) -> None:
    limit = tr("Misclosure too large: test value over {limit:.2f}", limit=sheet.legend["critical"])
    _render(
        layer,
        [
            (tr("Misclosure passes"), "\"test\" = 'pass'", _fill(SKY, 22, width=0.15)),
            (limit, "\"test\" = 'fail'", _fill(ORANGE, 45, "dash")),
        ],
    )


def _shifts(layer: QgsVectorLayer, sheet: Sheet) -> None:
    _render(
        layer,
        [
            (sheet.legend["label"], "\"test\" IS NOT 'fail'", _arrow(BLUE)),
            (tr("Does not fit"), "\"test\" = 'fail'", _arrow(RED, 0.8)),
        ],
    )
    _label(layer, "format_number(\"shift_mm\", 1) || ' mm'", True)


def _comparison(layer: QgsVectorLayer, sheet: Sheet) -> None:
    _render(layer, [(tr("Change of a side"), "\"type\" = 'distance'", _line(SLATE, 0.25))])
    _label(layer, "if(\"type\" = 'distance', 'Δ ' || format_number(\"change\", 1) || ' mm', NULL)", True, SLATE)


def _rays(layer: QgsVectorLayer, sheet: Sheet) -> None:
    parts = (("sight", tr("Sight"), _line(GREY, 0.2)), ("ray", tr("Ray, magnified like the ellipse"), _line(INK, 0.3)))
    vectors = (("vector", tr("Squared ray"), _arrow(GREEN, 0.5)), ("sum", tr("Their sum V"), _arrow(RED, 0.5)))
    _render(layer, [(label, f"\"part\" = '{part}'", symbol) for part, label, symbol in (*parts, *vectors)])
    _label(layer, 'if("part" = \'sum\', "name", NULL)', True, RED)


def _curves(layer: QgsVectorLayer, sheet: Sheet) -> None:
    _render(
        layer,
        [
            (tr("Pedal curve"), "\"curve\" = 'pedal'", _fill(PURPLE, 25, "dash")),
            (sheet.legend["label"], "\"curve\" = 'ellipse'", _fill(BLUE)),
        ],
    )


def _forms(layer: QgsVectorLayer) -> None:
    fields = layer.fields()
    choices: dict[str, Iterable[str]] = {
        "role": ROLE_NAMES,
        "height_role": ROLE_NAMES,
        "type": KIND_NAMES,
        "use": [*USE_NAMES, "fallback"],
        "angle_unit": ANGLE_UNITS,
        "length_unit": METRES,
    }
    null = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # how QGIS's value maps spell NULL
    for name, values in choices.items():
        if (index := fields.indexOf(name)) >= 0:
            entries = [{" ": null}] * (name not in ("role", "type", "use")) + [
                {value.replace("_", " "): value} for value in values
            ]
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("ValueMap", {"map": entries}))
    for name, default in (("role", "'new'"), ("type", "'distance'"), ("use", "'yes'")):
        if (index := fields.indexOf(name)) >= 0:
            layer.setDefaultValueDefinition(index, QgsDefaultValue(default))
    if (index := fields.indexOf("id")) >= 0:
        layer.setFieldConstraint(index, QgsFieldConstraints.Constraint.ConstraintNotNull)
        layer.setFieldConstraint(index, QgsFieldConstraints.Constraint.ConstraintUnique)
    if (index := fields.indexOf("sd")) >= 0:
        layer.setConstraintExpression(index, '"sd" IS NULL OR "sd" > 0', tr("Above zero, or empty"))


def _network_points(layer: QgsVectorLayer, sheet: Sheet) -> None:
    _points(layer, sheet)
    _forms(layer)


def _network_observations(layer: QgsVectorLayer, sheet: Sheet) -> None:
    _render(
        layer,
        [
            (tr("Switched off"), "\"use\" = 'no'", _line(GREY, 0.25, "dot")),
            (tr("In use"), "\"use\" IS NOT 'no'", _line(GREY, 0.22)),
        ],
    )
    _forms(layer)


_STYLES: dict[str, Callable[[QgsVectorLayer, Sheet], None]] = {
    "points": _points,
    "observations": _observations,
    "plan": _plan,
    "ellipses": _ellipses,
    "relative": _ellipses,
    "problems": _problems,
    "truss": _truss,
    "figures": _figures,
    "shifts": _shifts,
    "comparison": _comparison,
    "rays": _rays,
    "curves": _curves,
    "crossings": lambda layer, _: _render(
        layer, [(tr("Crossing of two rays"), "", _marker("circle", ORANGE, 1.3, ORANGE))]
    ),
    "proposal": lambda layer, _: _render(layer, [(tr("Proposed"), "", _line(GREEN, 0.7, "dash"))]),
    "network_points": _network_points,
    "network_observations": _network_observations,
    "table": lambda *_: None,
}


def dress(layer: QgsVectorLayer, sheet: Sheet) -> None:
    """Style, labels, aliases and forms."""
    _STYLES[sheet.style](layer, sheet)
    for column in sheet.columns:
        if (index := layer.fields().indexOf(column.name)) >= 0:
            layer.setFieldAlias(index, column.alias)
    if (index := layer.fields().indexOf("fid")) >= 0:
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden", {}))
    layer.setCustomProperty("trigpoint/format", FORMAT)
    layer.setCustomProperty("trigpoint/style", sheet.style)

"""The symbols, rules and labels that styles are made of. Sizes are in millimetres, and those of text in points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import (
    QgsArrowSymbolLayer,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ...solver.report.colours import INK

SHORTEST_LABELLED_LINE = 12  # a shorter one has no room for its label
# Of 10. Where labels collide, a point's name matters more than a line's figure.
POINT_LABEL_PRIORITY = 8
LINE_LABEL_PRIORITY = 3
CLEAR = "255,255,255,0"


class Rule(NamedTuple):
    """An entry of the legend. With an empty `condition` it draws every feature."""

    label: str
    condition: str
    symbol: QgsSymbol


def marker(shape: str, colour: str, size: float, outline: str = INK, width: float = 0.3) -> QgsSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": outline, "outline_width": str(width)}
    )


def line(colour: str, width: float, style: str = "solid") -> QgsSymbol:
    return QgsLineSymbol.createSimple({"color": colour, "width": str(width), "line_style": style, "capstyle": "round"})


def fill(colour: str, alpha: int = 55, style: str = "solid", width: float = 0.3) -> QgsSymbol:
    red, green, blue, _ = QColor(colour).getRgb()
    return QgsFillSymbol.createSimple(
        {
            "color": f"{red},{green},{blue},{alpha}",
            "outline_color": colour,
            "outline_width": str(width),
            "outline_style": style,
        }
    )


def arrow(colour: str, width: float = 0.6) -> QgsSymbol:
    shape = QgsArrowSymbolLayer()
    shape.setIsCurved(False)
    shape.setArrowWidth(width)
    shape.setArrowStartWidth(width)
    shape.setHeadLength(4 * width)
    shape.setHeadThickness(1.8 * width)
    shape.setSubSymbol(QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"}))
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, shape)  # the constructor would leave the arrow to Python, which frees it
    return symbol


def draw_by_rules(layer: QgsVectorLayer, rules: Sequence[Rule]) -> None:
    """Later rules are drawn on top."""
    root = QgsRuleBasedRenderer.Rule(None)
    for level, rule in enumerate(rules):
        rule.symbol.symbolLayer(0).setRenderingPass(level)
        root.appendChild(QgsRuleBasedRenderer.Rule(rule.symbol, filterExp=rule.condition, label=rule.label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def label_points(
    layer: QgsVectorLayer, expression: str, colour: str = INK, condition: str = "", distance: float = 1.8
) -> None:
    settings = _label_settings(expression, colour, condition, text_size=9)
    settings.placement = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    settings.dist = distance
    settings.priority = POINT_LABEL_PRIORITY
    settings.obstacleSettings().setIsObstacle(True)
    _switch_on_labels(layer, settings)


def label_lines(layer: QgsVectorLayer, expression: str, colour: str = INK, condition: str = "") -> None:
    settings = _label_settings(expression, colour, condition, text_size=7.5)
    settings.placement = QgsPalLayerSettings.Placement.Line
    settings.dist = 0.3
    settings.priority = LINE_LABEL_PRIORITY
    settings.minFeatureSize = SHORTEST_LABELLED_LINE
    settings.obstacleSettings().setIsObstacle(False)
    _switch_on_labels(layer, settings)


def _label_settings(expression: str, colour: str, condition: str, text_size: float) -> QgsPalLayerSettings:
    """With a `condition`, labels show only where it holds."""
    text_format = QgsTextFormat()
    text_format.setSize(text_size)
    text_format.setColor(QColor(colour))
    text_format.buffer().setEnabled(True)
    text_format.buffer().setSize(0.7)
    settings = QgsPalLayerSettings()
    settings.fieldName = expression
    settings.isExpression = True
    settings.setFormat(text_format)
    if condition:
        show = QgsProperty.fromExpression(condition)
        settings.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.Show, show)
    return settings


def _switch_on_labels(layer: QgsVectorLayer, settings: QgsPalLayerSettings) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)

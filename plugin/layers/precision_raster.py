"""How a map of precision is shaded."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...solver.geometry.raster import Raster

BEST_PERCENTILE = 1  # the very best cells lie on control points, and say nothing of the rest
CLASS_FACTORS = (1.25, 1.6, 2.5, 5, 12)  # times the best precision: narrow classes where it is good
CLASS_COLOURS = ("#0072b2", "#56b4e9", "#bfe3f5", "#f7e7b0", "#e69f00", "#d55e00")
OPACITY = 0.75  # the map beneath shows through


def class_limits(precision: Raster) -> list[float]:
    """In millimetres, rounded to two digits."""
    best = float(np.nanpercentile(precision.values, BEST_PERCENTILE))
    return [float(f"{best * factor:.2g}") for factor in CLASS_FACTORS]


def shade(layer: QgsRasterLayer, limits: list[float]) -> None:
    labels = [f"≤ {limit:g} mm" for limit in limits]
    labels.append(f"> {limits[-1]:g} mm")
    ramp = QgsColorRampShader(0, limits[-1], None, QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(limit, QColor(colour), label)
            for limit, colour, label in zip([*limits, math.inf], CLASS_COLOURS, labels)
        ]
    )
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader))
    layer.renderer().setOpacity(OPACITY)

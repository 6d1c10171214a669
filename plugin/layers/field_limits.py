"""What a field can hold. A layer takes any value, and rounds or cuts it without a word when the edits are saved."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsField, QgsFields, QgsVectorLayer

from ..compat import REAL, TEXT, new_field

ALL_DECIMALS = 12  # a tenth of a micrometre even of a degree
_SINGLE_PRECISION = ("float32", "float4")  # GDAL's and PostgreSQL's names
_FIXED_POINT = ("numeric", "decimal")


@dataclass(frozen=True)
class FieldLimits:
    """`decimals` and `width` are None where there is no limit. The width counts the sign and the decimal mark."""

    is_text: bool = False
    decimals: int | None = None
    width: int | None = None
    is_single: bool = False
    is_writable: bool = True
    is_virtual: bool = False

    def nearest(self, value: float) -> float:
        """The number that would be stored for `value`; NaN if not even its whole part fits."""
        if not self.is_writable:
            return math.nan
        if self.is_single:
            return float(np.float32(value))
        if self.decimals is None and self.width is None:
            return value
        for decimals in range(ALL_DECIMALS if self.decimals is None else self.decimals, -1, -1):
            text = f"{value:.{decimals}f}"
            if self.width is None or len(text) <= self.width:
                return float(text)
        return math.nan

    def cell(self, number: float, decimal_mark: str) -> str | float:
        """A number that `nearest` gave, as the field takes it."""
        if self.is_text:
            return np.format_float_positional(number, trim="-").replace(".", decimal_mark)
        return int(number) if self.decimals == 0 else number

    def holds(self, text: str) -> bool:
        """Whether it would read back the same. A number drops the zeros of 007."""
        is_number = re.fullmatch(r"0|[1-9][0-9]{0,8}", text) is not None
        fits = self.width is None or len(text.encode()) <= self.width
        return self.is_writable and fits and (self.is_text or is_number)


def limits_of_fields(layer: QgsVectorLayer) -> dict[str, FieldLimits]:
    fields = layer.fields()
    is_shapefile = layer.storageType() == "ESRI Shapefile"
    return {field.name(): _limits(field, fields.fieldOrigin(index), is_shapefile) for index, field in enumerate(fields)}


def _limits(field: QgsField, origin: QgsFields.FieldOrigin, is_shapefile: bool) -> FieldLimits:
    if origin == QgsFields.FieldOrigin.OriginExpression:
        return FieldLimits(is_writable=False, is_virtual=True)
    is_text = field.type() == new_field("", TEXT).type()
    if origin == QgsFields.FieldOrigin.OriginJoin or not (is_text or field.isNumeric()):
        return FieldLimits(is_writable=False)
    length = field.length() if field.length() > 0 else None
    if is_text:
        return FieldLimits(is_text=True, width=length)
    if field.type() != new_field("", REAL).type():
        return FieldLimits(decimals=0, width=length if is_shapefile else None)
    type_name = field.typeName().lower()
    if length and (is_shapefile or type_name in _FIXED_POINT):
        decimals = max(field.precision(), 0)
        return FieldLimits(decimals=decimals, width=length + bool(decimals))  # QGIS does not count the decimal mark
    decimals_if_any = field.precision() if field.precision() > 0 else None
    return FieldLimits(decimals=decimals_if_any, is_single=type_name in _SINGLE_PRECISION)

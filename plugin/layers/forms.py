"""The attribute forms of a network's own layers: lists to choose from, defaults and constraints."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsConditionalStyle,
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsFieldConstraints,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...solver.geometry.equations import ANGULAR
from ...solver.language import tr
from ...solver.network.model import KIND_NAMES, ROLE_NAMES, USE_NAMES
from ...solver.network.units import ANGLE_UNITS, METRES
from ...solver.reading.tables.fields import ONE_AXIS_ROLES

_CHOICES: dict[str, Iterable[str]] = {
    "role": [*ROLE_NAMES, *ONE_AXIS_ROLES],
    "height_role": ROLE_NAMES,
    "type": [*(name for name in KIND_NAMES if not name.startswith("plumb")), "plumb"],
    "use": [*USE_NAMES, "fallback"],
    "angle_unit": ANGLE_UNITS,
    "length_unit": METRES,
}
_DEFAULT_EXPRESSIONS = {"role": "'new'", "type": "'distance'", "use": "'yes'"}
_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # how QGIS's value maps spell NULL

# Without the plugin, QGIS drops the dashes of 41-12-02 as they are typed. No angle is as large as what is left.
LARGEST_ANGLE = 800  # two circles in gon, as the table reader allows
_ANGLE_TYPES = ", ".join(f"'{name}'" for name in KIND_NAMES[ANGULAR])
_IS_MANGLED = f'coalesce("type" IN ({_ANGLE_TYPES}) AND abs("value") > {LARGEST_ANGLE}, false)'


def set_up_form(layer: QgsVectorLayer) -> None:
    index_of = {name: index for index, name in enumerate(layer.fields().names())}
    for name in _CHOICES:
        if name in index_of:
            layer.setEditorWidgetSetup(index_of[name], _choice_list(name))
    for name, expression in _DEFAULT_EXPRESSIONS.items():
        if name in index_of:
            layer.setDefaultValueDefinition(index_of[name], QgsDefaultValue(expression))
    if "id" in index_of:
        layer.setFieldConstraint(index_of["id"], QgsFieldConstraints.Constraint.ConstraintNotNull)
        layer.setFieldConstraint(index_of["id"], QgsFieldConstraints.Constraint.ConstraintUnique)
    if "sd" in index_of:
        layer.setConstraintExpression(index_of["sd"], '"sd" IS NULL OR "sd" > 0', tr("Above zero, or empty"))

    if "value" in index_of and "type" in index_of:
        _refuse_mangled_angles(layer, index_of["value"])


def _refuse_mangled_angles(layer: QgsVectorLayer, index: int) -> None:
    """The form refuses them. The attribute table may take them, and shows them in red."""
    advice = tr("An angle is a decimal number here. Type degrees, minutes and seconds on Trigpoint's booking sheet.")
    layer.setConstraintExpression(index, f"NOT {_IS_MANGLED}", advice)
    layer.setFieldConstraint(index, QgsFieldConstraints.Constraint.ConstraintExpression)
    style = QgsConditionalStyle(_IS_MANGLED)
    style.setName(advice)
    style.setBackgroundColor(QColor("#ffc9bd"))
    style.setTextColor(QColor("#7a1500"))
    layer.conditionalStyles().setFieldStyles("value", [style])


def _choice_list(name: str) -> QgsEditorWidgetSetup:
    entries = [{value.replace("_", " "): value} for value in _CHOICES[name]]
    if name not in _DEFAULT_EXPRESSIONS:  # a field without a default may stay empty
        entries.insert(0, {" ": _NULL})
    return QgsEditorWidgetSetup("ValueMap", {"map": entries})

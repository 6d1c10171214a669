"""Making a planned move in the layers' edit buffers: all of it, or nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack

from qgis.core import QgsFeature, QgsFeatureRequest, QgsVectorLayer

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ..tasks import Steps
from .editing import LayerEditor
from .following import MovedLine
from .linked_undo import LinkedUndo
from .moving import MOST_ROUNDING, Move, PointEdit


def edited_layers(move: Move) -> list[QgsVectorLayer]:
    """The points come last, so that their Undo is the newest step where layers share a transaction."""
    layers = [source.layer for source, _lines in move.lines]
    return [*layers, move.source.layer] if move.points else layers


def make_move(move: Move, title: str, linked_undo: LinkedUndo) -> Steps:
    """If the steps fail or are broken off, every layer is as it was."""
    with ExitStack() as taking_back:
        for source, lines in move.lines:
            yield from _one_step(source.layer, title, taking_back, _move_lines(source.layer, lines))
        if move.points:
            yield from _one_step(move.source.layer, title, taking_back, _move_points(move))
        taking_back.pop_all()
    linked_undo.link(edited_layers(move))


def _one_step(layer: QgsVectorLayer, title: str, taking_back: ExitStack, edits: Steps) -> Steps:
    if not layer.isEditable():
        taking_back.callback(layer.rollBack)
    with LayerEditor(layer, points=False).undo_step(title):
        yield from edits
    taking_back.callback(_take_back_last_step, layer)


def _take_back_last_step(layer: QgsVectorLayer) -> None:
    """An obsolete step leaves the stack, so that Redo cannot bring half a move back."""
    stack = layer.undoStack()
    stack.undo()
    stack.command(stack.index()).setObsolete(True)
    stack.redo()


def _move_lines(layer: QgsVectorLayer, lines: Sequence[MovedLine]) -> Steps:
    editor = LayerEditor(layer, points=False)
    for line in lines:
        editor.change_geometry(line.feature_id, line.geometry)
        yield None


def _move_points(move: Move) -> Steps:
    editor = LayerEditor(move.source.layer, points=True)
    feature_ids = [edit.feature_id for edit in move.points if edit.feature_id is not None]
    # In one request, and before any edit: each further one would copy the whole edit buffer.
    features = {}
    for feature in editor.layer.getFeatures(QgsFeatureRequest(feature_ids)):
        features[feature.id()] = feature
        yield None
    editor.add_fields_for({header: cell for edit in move.points for header, cell in edit.cells.items()})
    edits = {}
    for edit in move.points:
        feature = editor.add_empty() if edit.feature_id is None else features[edit.feature_id]
        editor.place_point(feature, edit.place)
        for header, cell in edit.cells.items():
            editor.write(feature, header, cell)
        edits[feature.id()] = edit
        yield None
    for feature in editor.layer.getFeatures(QgsFeatureRequest(list(edits))):
        _require_as_written(move, feature, edits[feature.id()])
        yield None


def _require_as_written(move: Move, feature: QgsFeature, edit: PointEdit) -> None:
    """A layer may snap geometries to a grid, or fill a field anew at each edit."""
    if feature.hasGeometry():
        vertex = feature.geometry().vertexAt(0)
        stored = (vertex.x(), vertex.y(), vertex.z())
        if any(abs(one - other) * size > MOST_ROUNDING for one, other, size in zip(stored, edit.place, move.metres)):
            text = tr(
                "Nothing was changed: {name} rounds its geometries. Clear its geometry precision, under Digitizing."
            )
            raise TrigpointError(text.format(name=move.source.name))
    for each in move.read_fields:
        if each.header in edit.cells and not _is_same(
            feature[each.header], edit.cells[each.header], each.quantity.metres
        ):
            text = tr(
                "Nothing was changed: {name} overwrites its field {field} at each edit. Switch off “Apply default value on update”."
            )
            raise TrigpointError(text.format(name=move.source.name, field=each.header))


def _is_same(stored: object, written: str | float, metres: float) -> bool:
    if isinstance(stored, (int, float)) and not isinstance(written, str):
        return math.isclose(stored, written, rel_tol=0, abs_tol=MOST_ROUNDING / metres)
    return stored == written or (written == "" and not stored)

"""Other control, or further files, for a job.

Trigpoint's own tables take the change in one transaction. The user's layers take it as edits that can be undone.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from ...solver.amending.amendment import Amendment, Survey, states_all_units
from ...solver.amending.scales import applied_scale_in
from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.network.settings import LENGTHS
from ...solver.reading.tables.cells import LENGTH_UNITS
from ...solver.reading.tables.fields import POINT_CORRELATIONS, POINT_SD, split_header
from ...solver.writing.cells import Cell, sheet_rows
from ..compat import crs_definition, real_crs
from ..layers import groups
from ..layers.editing import LayerEditor
from ..layers.geopackage import stored_layer
from ..layers.inputs import Inputs
from ..layers.linked_undo import LinkedUndo
from ..layers.move_edits import make_move
from ..layers.moving import Move, MovePlanner
from ..layers.point_rows import PointRows
from ..layers.source_layer import SourceLayer
from ..layers.styles import apply_style
from ..layers.switching_off import write_use
from ..tasks import Steps
from . import own_tables, store
from .importing import ImportedFiles
from .job import Job
from .jobs import Jobs
from .own_tables import OwnTable
from .record import JobLayer
from .result_tables import bytes_needed

ADDED_TABLE = "added_observations"  # of a job on the user's own layers
_OTHER_NUMBERS = ("ellipsoidal_height", "geoid_height", "deflection_north", "deflection_east", *POINT_CORRELATIONS)
_POINT_CELLS = ("role", "height_role", *POINT_SD, "description", "stored", *_OTHER_NUMBERS)


def unsaved_own_layers(job: Job) -> list[QgsVectorLayer]:
    return [layer for layer in job.layers() if job.own_table(layer) and layer.isModified()]


def survey_reader(job: Job) -> tuple[Inputs, Callable[[], Survey]]:
    """The function reads the layers as they are now, in the background."""
    inputs, settings = job.inputs(), job.record.chosen_settings()
    if unsaved := unsaved_own_layers(job):
        text = tr("{names} have unsaved edits. Save or discard them first.")
        raise TrigpointError(text.format(names=listing([layer.name() for layer in unsaved])))
    job.refuse_filters()
    is_own = all(map(job.own_table, job.layers()))

    def read() -> Survey:
        network = inputs.stated_network(settings)
        drawn = network.points.coordinates.copy()
        listed = PointRows(inputs.point_table(), network, settings).drawn
        drawn[: len(listed)] = listed
        tables = inputs.observation_tables()
        return Survey(network, drawn, settings, is_own and states_all_units(tables), applied_scale_in(tables))

    return inputs, read


class Amender:
    """Made on the main thread. `work` runs in the background, and `finish` gets its value."""

    def __init__(
        self, jobs: Jobs, job: Job, amendment: Amendment, crs: QgsCoordinateReferenceSystem, files: ImportedFiles | None
    ) -> None:
        self._jobs, self._job, self._amendment, self._crs = jobs, job, amendment, crs
        self._layers = job.layers()
        self._former_crs = real_crs(self._layers[0].crs())
        self._tables = [OwnTable(job.own_table(layer), job.mappings[layer.id()]) for layer in self._layers]
        self._has_new_rows = amendment.observations is not None and len(amendment.observations) > 0
        self._target = next((each for each in self._tables[1:] if each.name), OwnTable(ADDED_TABLE, {}))
        self._path = job.path or jobs.unused_path(job.name)
        self.record = copy.deepcopy(job.record)
        if files is not None:
            files.write_into(self.record)
        self._note_crs()
        self._planner = None
        if not all(table.name for table in self._tables):
            points, *lines = (SourceLayer(layer, job.mappings[layer.id()]) for layer in self._layers)
            lines = [each for each in lines if each.layer.isSpatial()]
            if len(amendment.points):
                self._planner = MovePlanner(points, lines, amendment.survey.network, amendment.survey.settings)
        for layer, table in zip(self._layers, self._tables):
            if table.name and layer.isEditable():
                layer.commitChanges()  # there are none; it could not be reloaded while it is edited

    @property
    def leaves_edits(self) -> bool:
        return self._planner is not None

    def _note_crs(self) -> None:
        """The units are said outright, since the new CRS may imply others."""
        if self._crs == self._former_crs:
            return
        others = [each for each in self._layers if each.isSpatial() and real_crs(each.crs()) != self._former_crs]
        if others:
            text = tr("{names} has another CRS than the points. Save it in theirs, and choose that layer.")
            raise TrigpointError(text.format(names=listing([layer.name() for layer in others])))
        units = self._amendment.network.units
        self.record.settings.update(length_unit=units.length, height_unit=units.height)
        if units.coordinate in LENGTHS:
            self.record.settings["coordinate_unit"] = "" if self._crs.isValid() else units.coordinate
        self.record.crs = crs_definition(self._crs)

    def work(self) -> Move | None:
        move = None if self._planner is None else self._planned_move(self._planner)
        own = [each.name for each in self._tables if each.name]
        if self._has_new_rows and self._target.name not in own:
            self.record.own_tables.append(self._target.name)
            name = tr("Added observations: {job}", job=self._job.name)
            self.record.layers.append(JobLayer("", name, self._target.name, {}))
        if own or self._has_new_rows:
            self.record.revision += 1
            self._write(own, writes_points=len(own) == len(self._tables))
        return move

    def _write(self, own: list[str], writes_points: bool) -> None:
        amendment = self._amendment
        sheets = [amendment.points] if amendment.observations is None else [amendment.points, amendment.observations]
        with store.changing(self._path, sum(map(bytes_needed, sheets))) as dataset:
            if writes_points:
                own_tables.write_points(dataset, self._tables[0], amendment.points)
                for source, table in enumerate(self._tables[1:]):
                    own_tables.follow_points(dataset, table, amendment, source)
                for name in own:
                    own_tables.recompute_extent(dataset, name)
            if amendment.observations is not None and self._has_new_rows:
                own_tables.append_observations(dataset, self._target, amendment.observations, self._crs)
            store.put_record(dataset, self.record.to_json())
            if self._crs != self._former_crs:
                own_tables.declare_crs(dataset, own, self._crs)

    def _planned_move(self, planner: MovePlanner) -> Move:
        sheet, rows = self._amendment.points, planner.read_rows()
        places = np.column_stack([sheet.shapes[:, 0], sheet["height"]]).tolist()
        move = planner.plan(rows, dict(zip(sheet["id"], places)))
        names = [column.name for column in sheet.columns]
        for edit, cells in zip(move.points, sheet_rows(sheet)):
            edit.cells.update(_cells_to_write(dict(zip(names, cells)), rows))
        return move

    def finish(self, move: Move | None, linked_undo: LinkedUndo) -> Steps:
        job = self._job
        job.record, job.path = self.record, self._path if self._has_new_rows else job.path
        for layer, table in zip(self._layers, self._tables):
            if table.name:
                layer.reload()
                layer.updateFields()
                layer.updateExtents()
                layer.triggerRepaint()
                yield None
        if not self.record.layers[-1].layer_id:
            self._add_layer()
        try:
            if move is not None:
                self._switch_off_bearings()
                yield from make_move(move, tr("Change the control or the points"), linked_undo)
            for layer in self._layers:
                if self._crs != self._former_crs:
                    layer.setCrs(self._crs)
        finally:
            self._jobs.note_change(job)

    def _add_layer(self) -> None:
        stored = self.record.layers[-1]
        layer = stored_layer(Path(self._path), stored.table, stored.name)
        layer.setCrs(self._crs)
        if self._amendment.observations is not None:
            apply_style(layer, replace(self._amendment.observations, title=stored.name))
        groups.add_group(self._job.name, [layer])
        self.record.layers[-1] = stored._replace(layer_id=layer.id())

    def _switch_off_bearings(self) -> None:
        for source, layer in enumerate(self._layers[1:]):
            if rows := self._amendment.bearings_off(source):
                editor = LayerEditor(layer, points=False, mapping=self._job.mappings[layer.id()])
                write_use(editor, dict.fromkeys(rows, own_tables.former_frame_reason()))


def _cells_to_write(cells: Mapping[str, Cell], rows: PointRows) -> dict[str, str | float]:
    """By header. A field is added to the user's layer only for a value that it must hold."""
    written: dict[str, str | float] = {}
    for name in _POINT_CELLS:
        cell, header = cells.get(name), rows.headers.get(name, name)
        if isinstance(cell, float) and math.isfinite(cell) and name in _OTHER_NUMBERS:
            if split_header(header)[1]:
                text = tr(
                    "The field {field} states a unit, so it cannot take new values. Take the unit out of its name."
                )
                raise TrigpointError(text.format(field=header))
            written[header] = cell
        elif isinstance(cell, float) and math.isfinite(cell):
            written[header] = cell / 1000 / LENGTH_UNITS.get(split_header(header)[1], LENGTH_UNITS["mm"])
        elif isinstance(cell, str) and (name in rows.headers or _needs_field(name, cell, rows)):
            written[header] = cell
        elif name in ("height_role", "stored") and name in rows.headers:
            written[header] = ""
    if cells.get("ellipsoidal_height") is not None and cells["height"] is None and "height" in rows.headers:
        written[rows.headers["height"]] = ""
    return written


def _needs_field(name: str, cell: str, rows: PointRows) -> bool:
    return name != "role" or cell != "new" or "fixed" in rows.headers

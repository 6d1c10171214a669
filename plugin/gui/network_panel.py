"""The Network tab, which shows and changes the present job's layers and settings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from itertools import zip_longest
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QToolButton, QVBoxLayout, QWidget

from ...solver.language import listing, tr
from ...solver.network.settings import SECTIONS, Settings, options_in
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields
from ..compat import real_crs, unit_of
from ..job.job import Job
from ..job.opening import job_file_of
from ..layers.groups import SLOT_PROPERTY
from ..layers.inputs import Inputs
from ..layers.reading import field_names
from .fields_box import FieldMappings, FieldsBox
from .instrument_picker import InstrumentPicker
from .options import OptionControls, OptionValues
from .widgets import Filter, FoldingForm, LayerBox, button, column, form, note, row, scrolling
from .workspace import Workspace

# A layer with any of these fields looks like one of points, or of observations.
_SIGNS_OF_POINTS = {"id"}
_SIGNS_OF_OBSERVATIONS = {"value", "distance", "direction", "type"}
_GEOID_ROW = 4  # among the settings of the earth, after the geoid height that the raster replaces


def _first_with_fields(
    layers: Sequence[QgsVectorLayer], fields: Mapping[str, str], signs: set[str]
) -> QgsVectorLayer | None:
    for layer in layers:
        is_result = bool(layer.customProperty(SLOT_PROPERTY))
        if not is_result and not signs.isdisjoint(match_fields(field_names(layer), fields)):
            return layer
    return None


def _describe_frame_and_units(crs: QgsCoordinateReferenceSystem, chosen: OptionValues) -> str:
    crs_unit = unit_of(crs)
    crs_length_unit = "" if crs.isGeographic() else crs_unit
    length_unit = chosen["length_unit"] or crs_length_unit or chosen["coordinate_unit"] or "m"
    on_ellipsoid = crs.isValid() and chosen["frame"] == "ground"
    return tr(
        "Adjusted {frame}.\nCoordinates in {coordinate}, heights in {height}, lengths in {length}.",
        frame=tr("on the ellipsoid") if on_ellipsoid else tr("in a plane"),
        coordinate=crs_unit or chosen["coordinate_unit"] or length_unit,
        height=chosen["height_unit"] or length_unit,
        length=length_unit,
    )


def _describe_instruments(job: Job) -> str:
    assigned = [*job.record.instrument_of_file, *job.record.instrument_of_group]
    text = tr("For observations without an sd of their own.")
    if assigned:
        text += " " + tr("These have their own instrument, under Files…: {names}.", names=listing(assigned, 3))
    return text


class NetworkPanel(QWidget):
    changed = pyqtSignal()  # the job's layers or settings, or which job it is
    adjust_asked = pyqtSignal()
    check_asked = pyqtSignal()
    control_asked = pyqtSignal()
    files_asked = pyqtSignal()
    booking_asked = pyqtSignal()
    job_file_picked = pyqtSignal(Path)  # a layer was picked whose GeoPackage holds a job

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._jobs = workspace.jobs
        self.options = OptionControls(self)
        self.points = LayerBox(Filter.PointLayer | Filter.NoGeometry)
        self.observations = [LayerBox(Filter.LineLayer | Filter.NoGeometry)]
        self.geoid = LayerBox(Filter.RasterLayer)
        self.instrument = InstrumentPicker(workspace.jobs, self.options)
        self._guarded = workspace.message_bar.guarded
        self._is_filling = False

        outer = column(self)
        layout = scrolling(outer)
        self._lay_out_layers_and_units(layout)
        self._fields = FieldsBox(layout)
        self._lay_out_settings(layout)
        layout.addStretch()
        self._lay_out_buttons(outer)

        self.points.chosen.connect(self._guarded(self._points_picked))
        self.observations[0].chosen.connect(self._observations_picked)
        self.geoid.chosen.connect(self._geoid_picked)
        self._fields.outdated.connect(self._list_fields)
        self._fields.field_chosen.connect(self._map_field)
        self.options.changed.connect(self._settings_changed)
        self._jobs.present_changed.connect(self._show_another_job)
        self._jobs.edited.connect(self._show_job)
        QgsProject.instance().layersAdded.connect(self._hide_results_from_pickers)

    @property
    def job(self) -> Job:
        return self._jobs.present

    @property
    def mappings(self) -> FieldMappings:
        return self.job.mappings

    def _lay_out_layers_and_units(self, layout: QVBoxLayout) -> None:
        more = QToolButton()
        more.setText("+")
        more.setToolTip(tr("Add a further layer of observations"))
        more.clicked.connect(self._add_observation_box)
        self._layers_form = form()
        layout.addLayout(self._layers_form)
        self._layers_form.addRow(tr("Points"), self.points)
        self._layers_form.addRow(tr("Observations"), row(self.observations[0], more))
        self.control_button = button(tr("Control…"), self.control_asked.emit, tr("Say which points are known"))
        self.files_button = button(tr("Files…"), self.files_asked.emit, tr("The job's files, and their instruments"))
        booking = button(tr("Booking sheet"), self.booking_asked.emit, tr("Type observations, as in a field book"))
        self._layers_form.addRow(row(self.control_button, booking, self.files_button))
        self.options.lay_out(self._layers_form, options_in("units"))
        self._units_note = note()
        layout.addWidget(self._units_note)

    def _lay_out_settings(self, layout: QVBoxLayout) -> None:
        instrument = self._add_section("instrument", layout, collapsed=False)
        self.options.move(instrument, "height_mm", after="centring_mm")
        self.options.move(instrument, "plumb_mm", after="levelling_mm")
        instrument.insertRow(0, tr("Instrument"), self.instrument)
        self._instrument_note = note()
        instrument.insertRow(0, self._instrument_note)
        earth = self._add_section("earth", layout)
        earth.insertRow(_GEOID_ROW, tr("Geoid raster"), self.geoid)
        self.options.move(earth, "deflections", after="refraction")
        self._add_section("testing", layout)
        self._add_section("closures", layout)
        self._add_section("input", layout)

    def _add_section(self, section: str, layout: QVBoxLayout, collapsed: bool = True) -> QFormLayout:
        section_form = FoldingForm(tr(SECTIONS[section]), layout, collapsed).form
        self.options.lay_out(section_form, options_in(section))
        return section_form

    def _lay_out_buttons(self, layout: QVBoxLayout) -> None:
        check_button = button(tr("Check network"), self.check_asked.emit, tr("Look for faults without adjusting"))
        self.adjust_button = button(tr("Adjust"), self.adjust_asked.emit)
        self.adjust_button.setStyleSheet("font-weight: bold")
        layout.addLayout(row(check_button, self.adjust_button))

    def _add_observation_box(self) -> None:
        box = LayerBox(Filter.LineLayer | Filter.NoGeometry)
        box.chosen.connect(self._observations_picked)
        self.observations.append(box)
        self._layers_form.insertRow(len(self.observations), "", box)
        self._hide_results_from_pickers()

    def _hide_results_from_pickers(self) -> None:
        """Each job has layers of the same names, and none of them can be its own input."""
        layers = QgsProject.instance().mapLayers().values()
        results = [each for each in layers if each.customProperty(SLOT_PROPERTY) and each not in self.chosen_layers()]
        for box in (self.points, *self.observations):
            box.setExceptedLayerList(results)

    def observation_layers(self) -> list[QgsVectorLayer]:
        return self.job.observation_layers()

    def chosen_layers(self) -> list[QgsVectorLayer]:
        """The points, if there are any, and the observations."""
        return self.job.layers()

    def settings(self) -> Settings:
        return self.job.record.chosen_settings()

    def inputs(self) -> Inputs:
        return self.job.inputs()

    def choose(
        self,
        points: QgsVectorLayer | None,
        observations: Sequence[QgsVectorLayer | None],
        settings: Settings | None = None,
    ) -> None:
        """Other points start another job, where the present one has a result or layers of its own to lose."""
        job = self.job
        if job.point_layer() not in (None, points) and (job.last_runs or job.record.own_tables):
            observations = [layer for layer in observations if layer is not None and not job.own_table(layer)]
            job = job.successor()
        job.choose_layers(points, list(dict.fromkeys(layer for layer in observations if layer is not None)))
        if settings is not None:
            job.record.settings.update(asdict(settings))
        self._jobs.note_change(job)
        self._jobs.choose(job)

    def offer_layers(self) -> None:
        """Where nothing is chosen, take the layers that look like a network."""
        if self._jobs.listed:
            return
        points = _first_with_fields(self.points.layers(), POINT_FIELDS, _SIGNS_OF_POINTS)
        others = [layer for layer in self.observations[0].layers() if layer is not points]
        observations = _first_with_fields(others, OBSERVATION_FIELDS, _SIGNS_OF_OBSERVATIONS)
        if points is not None and (path := job_file_of(points)):
            self.job_file_picked.emit(path)
        elif points is not None or observations is not None:
            self.choose(points, [observations])

    def _picked_observations(self) -> list[QgsVectorLayer | None]:
        return [box.currentLayer() for box in self.observations]

    def _points_picked(self) -> None:
        points = self.points.currentLayer()
        if self._is_filling or (points is not None and points is self.job.point_layer()):
            return
        owners = [job for job in self._jobs.listed if points is not None and job.point_layer() is points]
        if owners:
            self._jobs.choose(owners[0])
        elif points is not None and (path := job_file_of(points)):
            self.job_file_picked.emit(path)
        else:
            self.choose(points, self._picked_observations())

    def _observations_picked(self) -> None:
        if not self._is_filling:
            self.choose(self.job.point_layer(), self._picked_observations())

    def _geoid_picked(self) -> None:
        if not self._is_filling:
            self.job.choose_geoid(self.geoid.currentLayer())
            self._jobs.note_change()

    def _settings_changed(self) -> None:
        if not self._is_filling:
            self.job.record.settings.update(self.options.values())
            self._jobs.note_change()

    def _list_fields(self) -> None:
        self._fields.list_fields(self.job.point_layer(), self.observation_layers(), self.mappings)

    def _map_field(self, layer_id: str, name: str, header: str) -> None:
        self.mappings[layer_id][name] = header
        self._jobs.note_change()

    @contextmanager
    def _filling(self) -> Iterator[None]:
        earlier = self._is_filling
        self._is_filling = True
        try:
            yield
        finally:
            self._is_filling = earlier

    def _show_another_job(self) -> None:
        self._list_fields()
        self._show_job()

    def _show_job(self) -> None:
        job = self.job
        with self._filling():
            while len(self.observations) < len(job.observation_layers()):
                self._add_observation_box()
            self._hide_results_from_pickers()
            self.points.setLayer(job.point_layer())
            for box, layer in zip_longest(self.observations, job.observation_layers()):
                box.setLayer(layer)
            self.geoid.setLayer(job.geoid_layer())
            self.options.set_values(asdict(self.settings()))
        points = job.point_layer()
        crs = QgsCoordinateReferenceSystem() if points is None else real_crs(points.crs())
        self._units_note.setText(_describe_frame_and_units(crs, asdict(self.settings())))
        self._instrument_note.setText(_describe_instruments(job))
        self.instrument.show_job()
        self.changed.emit()

    def shut_down(self) -> None:
        QgsProject.instance().layersAdded.disconnect(self._hide_results_from_pickers)

"""The Network tab, which says what to adjust, and how. The project remembers it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from itertools import zip_longest

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsUnitTypes, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QToolButton, QVBoxLayout, QWidget

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import SECTIONS, Settings, options_in
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields
from ..compat import real_crs
from ..layers.groups import SLOT_PROPERTY
from ..layers.inputs import Inputs, ObservationKey
from ..layers.reading import Snapshot, field_names
from .fields_box import FieldMappings, FieldsBox
from .options import OptionControls, OptionValues
from .saved_choices import NEW_JOB, SavedChoices, has_choices, read_choices, write_choices
from .widgets import Filter, FoldingForm, LayerBox, button, column, form, note, row, scrolling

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


def _unit_of(crs: QgsCoordinateReferenceSystem) -> str:
    if "+units=us-ft" in crs.toProj():  # QGIS calls both kinds of foot ft
        return "us-ft"
    return QgsUnitTypes.toAbbreviatedString(crs.mapUnits()) if crs.isValid() else ""


def _describe_frame_and_units(crs: QgsCoordinateReferenceSystem, chosen: OptionValues) -> str:
    crs_unit = _unit_of(crs)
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


class NetworkPanel(QWidget):
    changed = pyqtSignal()
    adjust_asked = pyqtSignal()
    check_asked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.mappings: FieldMappings = {}
        self.switched_off: set[ObservationKey] = set()
        self.options = OptionControls(self)
        self.points = LayerBox(Filter.PointLayer | Filter.NoGeometry)
        self.observations = [LayerBox(Filter.LineLayer | Filter.NoGeometry)]
        self.geoid = LayerBox(Filter.RasterLayer)
        self._holding_announcements = False

        outer = column(self)
        layout = scrolling(outer)
        self._lay_out_layers_and_units(layout)
        self._fields = FieldsBox(layout)
        self._lay_out_settings(layout)
        self.options.set_values(asdict(NEW_JOB))
        layout.addStretch()
        self._lay_out_buttons(outer)

        for box in (self.points, self.observations[0], self.geoid):
            box.layerChanged.connect(self._layers_changed)
        self._fields.outdated.connect(self._list_fields)
        self._fields.field_chosen.connect(self._map_field)
        self.options.changed.connect(self.announce_change)

    def _lay_out_layers_and_units(self, layout: QVBoxLayout) -> None:
        more = QToolButton()
        more.setText("+")
        more.setToolTip(tr("Add a further layer of observations"))
        more.clicked.connect(self._add_observation_box)
        self._layers_form = form()
        layout.addLayout(self._layers_form)
        self._layers_form.addRow(tr("Points"), self.points)
        self._layers_form.addRow(tr("Observations"), row(self.observations[0], more))
        self.options.lay_out(self._layers_form, options_in("units"))
        self._units_note = note()
        layout.addWidget(self._units_note)

    def _lay_out_settings(self, layout: QVBoxLayout) -> None:
        instrument = self._add_section("instrument", layout, collapsed=False)
        instrument.insertRow(0, note(tr("For observations without an sd of their own.")))
        earth = self._add_section("earth", layout)
        earth.insertRow(_GEOID_ROW, tr("Geoid raster"), self.geoid)
        self._add_section("testing", layout)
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
        box.layerChanged.connect(self._layers_changed)
        self.observations.append(box)
        self._layers_form.insertRow(len(self.observations), "", box)

    def observation_layers(self) -> list[QgsVectorLayer]:
        """Each once, however often it is chosen."""
        layers = []
        for box in self.observations:
            layer = box.currentLayer()
            if layer is not None and layer not in layers:
                layers.append(layer)
        return layers

    def chosen_layers(self) -> list[QgsVectorLayer]:
        """The points, if there are any, and the observations."""
        layers = [self.points.currentLayer(), *self.observation_layers()]
        return [layer for layer in layers if layer is not None]

    def settings(self) -> Settings:
        return Settings(**self.options.values())

    def inputs(self) -> Inputs:
        if self.points.currentLayer() is None or not self.observation_layers():
            raise TrigpointError(tr("Choose a point layer and a layer of observations, or open an example."))
        points, *observations = [Snapshot(layer, self.mappings.get(layer.id())) for layer in self.chosen_layers()]
        context = QgsProject.instance().transformContext()
        return Inputs(points, observations, context, self.geoid.currentLayer(), self.switched_off)

    def choose(
        self,
        points: QgsVectorLayer | None,
        observations: Sequence[QgsVectorLayer | None],
        settings: Settings | None = None,
    ) -> None:
        with self._without_announcements():
            while len(self.observations) < len(observations):
                self._add_observation_box()
            self.points.setLayer(points)
            for box, layer in zip_longest(self.observations, observations):
                box.setLayer(layer)
            if settings is not None:
                self.options.set_values(asdict(settings))
        self._layers_changed()

    def offer_layers(self) -> None:
        """Where nothing is chosen, take the layers that look like a network."""
        if self.chosen_layers():
            return
        points = _first_with_fields(self.points.layers(), POINT_FIELDS, _SIGNS_OF_POINTS)
        others = [layer for layer in self.observations[0].layers() if layer is not points]
        observations = _first_with_fields(others, OBSERVATION_FIELDS, _SIGNS_OF_OBSERVATIONS)
        if points is not None or observations is not None:
            self.choose(points, [observations])

    def _layers_changed(self) -> None:
        self._list_fields()
        self.announce_change()

    def _list_fields(self) -> None:
        self._fields.list_fields(self.points.currentLayer(), self.observation_layers(), self.mappings)

    def _map_field(self, layer_id: str, name: str, header: str) -> None:
        self.mappings.setdefault(layer_id, {})[name] = header
        self.announce_change()

    @contextmanager
    def _without_announcements(self) -> Iterator[None]:
        earlier = self._holding_announcements
        self._holding_announcements = True
        try:
            yield
        finally:
            self._holding_announcements = earlier

    def announce_change(self) -> None:
        """To the note on the units, to the project, which then wants saving, and to the other panels."""
        points = self.points.currentLayer()
        crs = QgsCoordinateReferenceSystem() if points is None else real_crs(points.crs())
        self._units_note.setText(_describe_frame_and_units(crs, self.options.values()))
        if self._holding_announcements:
            return
        if points is not None:
            QgsProject.instance().setDirty(True)
        self.changed.emit()

    def store(self) -> None:
        """Into the project, as it is being saved. A project that never used Trigpoint gets nothing."""
        project = QgsProject.instance()
        choices = SavedChoices(
            points=self.points.layer_id(),
            observations=[layer.id() for layer in self.observation_layers()],
            geoid=self.geoid.layer_id(),
            settings=self.options.values(),
            mappings=self.mappings,
            switched_off=self.switched_off,
        )
        if choices.points or self.settings() != NEW_JOB or has_choices(project):
            write_choices(project, choices)

    def restore(self) -> None:
        """From the project."""
        try:
            with self._without_announcements():
                self._take_choices(read_choices(QgsProject.instance()))
        except (ValueError, TypeError, AttributeError):
            raise TrigpointError(tr("The Trigpoint settings in this project are damaged. Choose them again.")) from None
        self.changed.emit()

    def _take_choices(self, choices: SavedChoices) -> None:
        find_layer = QgsProject.instance().mapLayer
        self.mappings = choices.mappings
        self.switched_off = choices.switched_off
        self.options.set_values({**asdict(Settings() if choices.settings else NEW_JOB), **choices.settings})
        self.geoid.setLayer(find_layer(choices.geoid or ""))
        self.choose(find_layer(choices.points or ""), [find_layer(layer_id) for layer_id in choices.observations])

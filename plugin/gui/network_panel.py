"""The panel that says what to adjust, and how. The project remembers it."""

from __future__ import annotations

import functools
import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsUnitTypes, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QToolButton, QWidget

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import OPTIONS, SECTIONS, Settings, options_in
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields
from ..compat import real_crs
from ..layers.groups import SLOT
from ..layers.reading import Inputs, RowKey, Snapshot, field_names
from .widgets import Filter, LayerBox, Options, button, choice_box, column, folded, form, note, row, scrolling

FORMAT = 1
_USUAL_FIELDS = {"id", "role", "east", "north", "height", "station", "target", "type", "value", "sd"}


class NetworkPanel(QWidget):
    changed = pyqtSignal()
    adjust_asked = pyqtSignal()
    check_asked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.mappings: dict[str, dict[str, str]] = {}
        self.off: set[RowKey] = set()
        self.options = Options(self)
        self._quiet = False
        outer = column(self)
        layout = scrolling(outer)
        self._top = form()
        layout.addLayout(self._top)
        self.points = LayerBox(Filter.PointLayer | Filter.NoGeometry)
        self.observations: list[LayerBox] = [LayerBox(Filter.LineLayer | Filter.NoGeometry)]
        more = QToolButton()
        more.setText("+")
        more.setToolTip(tr("Add a further layer of observations"))
        more.clicked.connect(self._add_picker)
        self._top.addRow(tr("Points"), self.points)
        self._top.addRow(tr("Observations"), row(self.observations[0], more))
        self.options.lay_out(self._top, options_in("units"))
        self.units = note()
        layout.addWidget(self.units)

        self._fields_box, self._fields = folded(tr("Fields"), layout)
        self._fields_box.collapsedStateChanged.connect(self._show_fields)
        self._all_fields = False
        for section in ("instrument", "earth", "testing", "input"):
            section_form = folded(tr(SECTIONS[section]), layout, collapsed=section != "instrument")[1]
            if section == "instrument":
                section_form.addRow(note(tr("For observations without an sd of their own.")))
            self.options.lay_out(section_form, options_in(section))
            if section == "earth":
                self.geoid = LayerBox(Filter.RasterLayer)
                section_form.insertRow(4, tr("Geoid raster"), self.geoid)
        layout.addStretch()
        self.adjust_button = button(tr("Adjust"), self.adjust_asked.emit)
        self.adjust_button.setStyleSheet("font-weight: bold")
        outer.addLayout(
            row(
                button(tr("Check network"), self.check_asked.emit, tr("Look for faults without adjusting")),
                self.adjust_button,
            )
        )
        for box in (self.points, self.observations[0], self.geoid):
            box.layerChanged.connect(self._layers_changed)
        self.options.changed.connect(self.remember)

    def _add_picker(self) -> None:
        self.observations.append(LayerBox(Filter.LineLayer | Filter.NoGeometry))
        self.observations[-1].layerChanged.connect(self._layers_changed)
        self._top.insertRow(len(self.observations), "", self.observations[-1])

    def observation_layers(self) -> list[QgsVectorLayer]:
        return list(
            {layer.id(): layer for box in self.observations if (layer := box.currentLayer()) is not None}.values()
        )

    def settings(self) -> Settings:
        return Settings(**self.options.values())

    def inputs(self) -> Inputs:
        points, observations = self.points.currentLayer(), self.observation_layers()
        if points is None or not observations:
            raise TrigpointError(tr("Choose a point layer and a layer of observations, or open an example."))
        first, *others = (Snapshot(layer, self.mappings.get(layer.id())) for layer in (points, *observations))
        return Inputs(first, others, QgsProject.instance().transformContext(), self.geoid.currentLayer(), self.off)

    def parameters(self) -> dict[str, Any]:
        """The same choices for a Processing dialog."""
        parameters: dict[str, Any] = {}
        for name, value in asdict(self.settings()).items():
            choices = OPTIONS[name].choices
            parameters[name.upper()] = list(choices).index(value) if choices else value
        for key, box in (("POINTS", self.points), ("GEOID", self.geoid)):
            if box.currentLayer() is not None:
                parameters[key] = box.currentLayer().id()
        parameters["OBSERVATIONS"] = [layer.id() for layer in self.observation_layers()]
        mapped: dict[str, str] = {}
        for layer_id in (parameters.get("POINTS", ""), *parameters["OBSERVATIONS"]):
            mapped.update(self.mappings.get(layer_id, {}))
        parameters["FIELDS"] = ";".join(f"{name}={header}" for name, header in mapped.items())
        return parameters

    def choose(
        self,
        points: QgsVectorLayer | None,
        observations: Sequence[QgsVectorLayer | None],
        settings: Settings | None = None,
    ) -> None:
        quiet, self._quiet = self._quiet, True
        while len(self.observations) < len(observations):
            self._add_picker()
        self.points.setLayer(points)
        for place, box in enumerate(self.observations):
            box.setLayer(observations[place] if place < len(observations) else None)
        if settings is not None:
            self.options.set_values(asdict(settings))
        self._quiet = quiet
        self._layers_changed()

    def offer_layers(self) -> None:
        """Where nothing is chosen, take the layers that look like a network."""
        if self.points.currentLayer() is not None or self.observation_layers():
            return
        found = []
        for box, fields, needed in (
            (self.points, POINT_FIELDS, {"id"}),
            (self.observations[0], OBSERVATION_FIELDS, {"value", "distance", "direction", "type"}),
        ):
            layers = box.layers()
            found.append(
                next(
                    (
                        each
                        for each in layers
                        if each not in found
                        and not each.customProperty(SLOT)
                        and needed & match_fields(field_names(each), fields).keys()
                    ),
                    None,
                )
            )
        if any(each is not None for each in found):
            self.choose(found[0], found[1:])

    def _layers_changed(self) -> None:
        self._show_fields()
        self.remember()

    def _show_fields(self) -> None:
        while self._fields.rowCount():
            self._fields.removeRow(0)
        if self._fields_box.isCollapsed():
            return
        for layer, fields in (
            (self.points.currentLayer(), POINT_FIELDS),
            *((each, OBSERVATION_FIELDS) for each in self.observation_layers()),
        ):
            if layer is None:
                continue
            title = note(layer.name())
            title.setStyleSheet("font-weight: bold")
            self._fields.addRow(title)
            headers = match_fields(field_names(layer), fields, self.mappings.get(layer.id()))
            for name in (each for each in fields if self._all_fields or each in headers or each in _USUAL_FIELDS):
                box = choice_box([("", ""), *((header, header) for header in field_names(layer))])
                box.setCurrentIndex(max(box.findData(headers.get(name, "")), 0))
                box.activated.connect(functools.partial(self._map, layer.id(), name, box))
                self._fields.addRow(name, box)
        if not self._all_fields:
            self._fields.addRow(button(tr("Show all fields"), self._show_all_fields))

    def _show_all_fields(self) -> None:
        self._all_fields = True
        self._fields.takeRow(self._fields.rowCount() - 1).fieldItem.widget().deleteLater()
        self._show_fields()

    def _map(self, layer_id: str, name: str, box: QComboBox, _: int) -> None:
        self.mappings.setdefault(layer_id, {})[name] = box.currentData()
        self.remember()

    def _describe_units(self) -> None:
        layer, chosen = self.points.currentLayer(), self.options.values()
        crs = real_crs(layer.crs()) if layer is not None else QgsCoordinateReferenceSystem()
        own = QgsUnitTypes.toAbbreviatedString(crs.mapUnits()) if crs.isValid() else ""
        own = "us-ft" if "+units=us-ft" in crs.toProj() else own
        length = chosen["length_unit"] or ("" if crs.isGeographic() else own) or chosen["coordinate_unit"] or "m"
        frame = tr("on the ellipsoid") if crs.isValid() and chosen["frame"] == "ground" else tr("in a plane")
        text = tr("Adjusted {frame}.\nCoordinates in {coordinate}, heights in {height}, lengths in {length}.")
        self.units.setText(
            text.format(
                frame=frame,
                coordinate=own or chosen["coordinate_unit"] or length,
                height=chosen["height_unit"] or length,
                length=length,
            )
        )

    def remember(self) -> None:
        self._describe_units()
        if not self._quiet:
            if self.points.currentLayer() is not None:
                QgsProject.instance().setDirty(True)
            self.changed.emit()

    def store(self) -> None:
        """Into the project, as it is being saved. A project that never used Trigpoint gets nothing."""
        project = QgsProject.instance()
        points, geoid = (
            None if (layer := box.currentLayer()) is None else layer.id() for box in (self.points, self.geoid)
        )
        state = {
            "format": FORMAT,
            "points": points,
            "observations": [each.id() for each in self.observation_layers()],
            "geoid": geoid,
            "settings": self.options.values(),
            "mappings": self.mappings,
            "off": sorted(self.off),
        }
        if points or self.settings() != Settings() or project.readEntry("trigpoint", "dock")[0]:
            project.writeEntry("trigpoint", "dock", json.dumps(state))

    def restore(self) -> None:
        """From the project. What a later version added is passed over."""
        project, self._quiet = QgsProject.instance(), True
        try:
            state = json.loads(project.readEntry("trigpoint", "dock", "{}")[0] or "{}")
            self.mappings, self.off = state.get("mappings", {}), {tuple(key) for key in state.get("off", ())}
            self.options.set_values({**asdict(Settings()), **state.get("settings", {})})
            self.geoid.setLayer(project.mapLayer(state.get("geoid") or ""))
            self.choose(
                project.mapLayer(state.get("points") or ""),
                [project.mapLayer(each) for each in state.get("observations", ())],
            )
        except (ValueError, TypeError, AttributeError):
            raise TrigpointError(tr("The Trigpoint settings in this project are damaged. Choose them again.")) from None
        finally:
            self._quiet = False
        self.changed.emit()

"""A tool's request from files and plain values, for the command line and for Python."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import TrigpointError
from ..geometry.frames import with_geoid
from ..geometry.geoid_grids import open_grid
from ..geometry.projection import map_crs
from ..language import mark, tr
from ..network.model import Network, SourceFile, Surface
from ..network.settings import Settings
from ..reading import geojson, sources
from ..reading.epochs.reader import Series, epochs_of_files
from ..reading.fieldbooks.ids import parse_same
from ..reading.files import grid_file
from ..reading.formats import stated_crs
from ..reading.geojson import Places
from ..reading.instruments import with_group_scales
from ..reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS
from .parameters import (
    CRS,
    ENCODING,
    GEOID,
    SAME,
    VARIANCE_SCALE,
    ControlPoints,
    GeoidGrid,
    Logo,
    Pairs,
    Parameter,
    Polygons,
    RasterLayer,
    Route,
    SurveyFile,
)
from .tool import Request, Tool, paths_of

FIELD = Pairs(
    "field", mark("Field mapped by hand"), mark("Take a field from the column with this header."), form="NAME=HEADER"
)


def file_parameters(tool: Tool) -> list[Parameter]:
    """The tool's own parameters that are given as bare files, in their order."""
    return [each for each in tool.parameters if isinstance(each, (SurveyFile, Route, ControlPoints))]


def named_parameters(tool: Tool) -> list[Parameter]:
    """Those that are given by name, but for the settings."""
    named = [each for each in tool.parameters if each not in file_parameters(tool)]
    if tool.reads_network:
        return [*named, CRS, FIELD, SAME, ENCODING, GEOID, VARIANCE_SCALE]
    if CRS not in named:
        named.append(CRS)
    return named


class FileInput:
    """What a tool reads outside QGIS. `given` holds parameters and settings by name; None is as good as not given."""

    def __init__(self, tool: Tool, files: Sequence[str | Path], given: Mapping[str, object]) -> None:
        given = {name: value for name, value in given.items() if value is not None}
        _refuse_unknown_names(tool, given)
        if not files:
            raise TrigpointError(tr("The tool {tool} needs a file to read.", tool=tool.id))
        if any(isinstance(file, (list, tuple)) for file in files):
            raise TrigpointError(tr("Give each file as an argument of its own, not in a list."))
        self._tool = tool
        self._files = list(files)
        chosen: dict = {each.name: given[each.name] for each in tool.settings if each.name in given}
        self.settings = Settings(**chosen)
        self.paths = [Path(file) for file in files]  # all that is read
        self._given_crs = str(given.get(CRS.name, ""))
        if not self._given_crs and ENCODING in named_parameters(tool):  # the tool reads survey files
            self._given_crs = stated_crs(self.paths, str(given.get(ENCODING.name, "")))
            given[CRS.name] = self._given_crs
        self.crs = map_crs(self._given_crs)
        self.network: Network | None = None  # as it was first read
        self.book_summaries: list[str] = []
        self._geoid: Surface | None = None
        self._geoid_files: list[SourceFile] = []
        self._values: dict[str, object] = {}
        self._take_named(given)
        if not tool.reads_network:
            self._take_files()

    def request(self, wanted: Collection[str]) -> Request:
        return Request(self.settings, self._read_network, self._values, wanted, read_epochs=self._read_epochs)

    def _take_named(self, given: Mapping[str, object]) -> None:
        for parameter in named_parameters(self._tool):
            if parameter.name in given:
                self._values[parameter.name] = self._value(parameter, given[parameter.name])
            elif parameter.required:
                raise TrigpointError(tr("The tool {tool} needs {name}.", tool=self._tool.id, name=parameter.name))

    def _value(self, parameter: Parameter, given: object) -> object:
        if isinstance(parameter, GeoidGrid):
            self.paths.append(Path(str(given)))
            self._geoid = open_grid(Path(str(given)))
            self._geoid_files = [grid_file(Path(str(given)))]
            return None
        if isinstance(parameter, RasterLayer):
            raise TrigpointError(
                tr(
                    "The raster {name} can be read only in QGIS. Run the tool there, or leave it out.",
                    name=parameter.name,
                )
            )
        if isinstance(parameter, Polygons):
            path = Path(str(given))
            self.paths.append(path)
            return geojson.read_polygons(path, self.crs)
        if isinstance(parameter, Logo):
            self.paths.append(Path(str(given)))
        return parameter.checked(given)

    def _take_files(self) -> None:
        waiting = list(self._files)
        for parameter in file_parameters(self._tool):
            if not waiting:
                return
            if isinstance(parameter, SurveyFile):
                count = len(waiting) if parameter.several else 1
                self._values[parameter.name] = waiting[:count]
                del waiting[:count]
            else:
                self._values[parameter.name] = self._places(parameter, Path(waiting.pop(0)))
        if waiting:
            raise TrigpointError(tr("{name} is one file too many for this tool.", name=waiting[0]))

    def _places(self, parameter: Parameter, path: Path) -> Places:
        read = geojson.read_route if isinstance(parameter, Route) else geojson.read_points
        places = read(path, self.crs)
        self.crs = places.crs
        return places

    def _read_network(self, settings: Settings, planned: bool) -> Network:
        options = Request(settings, values=self._values)
        same = parse_same(",".join(options[SAME]))
        mapping = _field_mapping(options[FIELD])
        network, books = sources.load(
            self._files,
            settings,
            self._given_crs,
            planned,
            same,
            mapping,
            options[ENCODING],
            self._tool.needs_observations,
        )
        network = with_group_scales(with_geoid(network, settings, self._geoid), options[VARIANCE_SCALE])
        network = replace(network, files=(*network.files, *self._geoid_files))
        if self.network is None:
            self.network = network
            self.paths += paths_of(network)
            self.book_summaries = [" ".join(book.summary()) for book in books]
        return network

    def _read_epochs(self, settings: Settings, dates: Sequence[str]) -> Series:
        options = Request(settings, values=self._values)
        mapping = _field_mapping(options[FIELD])
        contents, files = sources.read_files(self._files, settings, self._given_crs, mapping, options[ENCODING])
        sources.require_mapped_fields(contents, mapping)
        same = parse_same(",".join(options[SAME]))
        series = epochs_of_files(contents, settings, self._given_crs, dates, same, self._geoid)
        series = series.with_files((*files, *self._geoid_files)).with_group_scales(options[VARIANCE_SCALE])
        self.paths += paths_of(series.epochs[0].network)
        self.crs = self.crs or series.epochs[0].network.crs
        return series


def _refuse_unknown_names(tool: Tool, given: Mapping[str, object]) -> None:
    known = [each.name for each in (*named_parameters(tool), *tool.settings)]
    for name in given:
        if name not in known:
            raise TrigpointError(
                tr(
                    "The tool {tool} has no parameter {name}. It has {known}.",
                    tool=tool.id,
                    name=name,
                    known=", ".join(known),
                )
            )


def _field_mapping(pairs: Sequence[str]) -> dict[str, str]:
    mapping = {}
    for pair in pairs:
        name, _, header = pair.partition("=")
        mapping[name] = header
    unknown = sorted(mapping.keys() - {*POINT_FIELDS, *OBSERVATION_FIELDS})
    if unknown:
        raise TrigpointError(tr("There is no field {name} to map. See docs/input.md for the fields.", name=unknown[0]))
    return mapping

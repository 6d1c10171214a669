"""An algorithm's outputs on disk: all of them, or none."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from ...solver.language import tr
from ...solver.report.page import page
from ...solver.sheets.sheet import Sheet
from ...solver.tools.outputs import JsonResult, Layer, Output, RasterFile, Report, TextFile
from ...solver.tools.to_files import empty_layer_warning
from ...solver.tools.tool import Outcome, Tool
from ...solver.writing.files import FileSet, write_text
from ...solver.writing.places import Claims, Place, refuse_misleading_ending
from ...solver.writing.result_json import json_pieces
from ..layers.other_formats import write_other_format
from ..layers.raster_files import write_raster
from ..layers.shapefiles import write_shapefile
from .arguments import Arguments
from .destinations import GEOPACKAGE, SHAPEFILE, Destination
from .packages import by_file


class Delivery:
    """`paths` are those of the outputs that are no vector layers."""

    def __init__(self, tool: Tool, arguments: Arguments, paths: Mapping[Output, str]) -> None:
        self._tool = tool
        self._arguments = arguments
        self._paths = {output: Path(path) for output, path in paths.items()}
        self._files: dict[Destination, Path] = {}
        self._left_to_qgis: list[Place] = []
        in_packages: dict[Layer, Place] = {}
        for destination in arguments.destinations:
            if destination.place is None:
                continue
            if destination.left_to_qgis:
                self._left_to_qgis.append(destination.place)
            elif destination.ending == GEOPACKAGE:
                in_packages[destination.layer] = destination.place
            else:
                self._files[destination] = destination.place.path
        self._packages = by_file(in_packages)

    def check(self) -> None:
        """Before the job, which may be long."""
        claims = Claims(self._arguments.input_places, self._arguments.being_edited)
        for path in (*self._paths.values(), *self._files.values()):
            claims.claim(Place(path))
        for package in self._packages:
            package.check(claims)
        for place in self._left_to_qgis:
            claims.reserve(place)
        for output, path in self._paths.items():
            if not isinstance(output, RasterFile):
                refuse_misleading_ending(path)

    def write(self, files: FileSet, outcome: Outcome) -> dict[Layer, str]:
        """Gives the source of each layer in a file."""
        for output, path in self._paths.items():
            self._write_file(files, outcome, output, path)
        sources = {}
        for destination, path in self._files.items():
            sheet = outcome.sheets.get(destination.layer.name)
            if sheet is not None:
                self._write_layer(files, destination, path, sheet)
                sources[destination.layer] = str(path)
            elif path.exists():
                files.warnings.append(empty_layer_warning(Place(path), exists=True))
        for package in self._packages:
            written = package.write(files, outcome.sheets, self._arguments.to_map)
            if not written and package.path.exists():
                files.warnings.append(empty_layer_warning(Place(package.path), exists=True))
            sources.update(written)
        return sources

    def _write_file(self, files: FileSet, outcome: Outcome, output: Output, path: Path) -> None:
        if isinstance(output, Report):
            write_text(files, path, page(tr(self._tool.title), outcome.blocks))
        elif isinstance(output, TextFile):
            write_text(files, path, outcome.text)
        elif isinstance(output, JsonResult) and outcome.result is not None:
            write_text(files, path, json_pieces(outcome.result))
        elif isinstance(output, RasterFile) and outcome.raster is not None:
            write_raster(files, path, outcome.raster)

    def _write_layer(self, files: FileSet, destination: Destination, path: Path, sheet: Sheet) -> None:
        arguments = self._arguments
        if destination.ending == SHAPEFILE:
            write_shapefile(files, path, sheet, arguments.to_files)
        else:
            write_other_format(
                files, path, sheet, arguments.to_files, arguments.transform_context, destination.encoding
            )

"""A tool's outputs as files, outside QGIS."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..errors import TrigpointError
from ..language import tr
from ..sheets.sheet import NONE
from ..writing.ascii_grid import write_ascii_grid
from ..writing.csv_tables import write_csv
from ..writing.files import FileSet, write_text
from ..writing.gama import gama_text
from ..writing.geojson import write_geojson
from ..writing.places import Claims, Place, refuse_misleading_ending, sibling
from ..writing.result_json import json_pieces
from .as_data import outcome_data, report_page
from .from_files import FileInput
from .outputs import ONLY_FILE, JsonResult, Layer, RasterFile, Report, TextFile
from .tool import Outcome, Tool

GEOJSON_ENDINGS = (".geojson", ".json")


def file_options(tool: Tool) -> dict[str, str]:
    """The name of each file that can be asked for, with its help."""
    options = {"json": "the numbers, messages and layers as JSON"}
    for output in tool.outputs:
        if isinstance(output, JsonResult):
            options["json"] = output.help
            options["gama"] = "the input network as gama-local XML"
        elif isinstance(output, (Report, TextFile)):
            options[output.name] = output.help
        elif isinstance(output, RasterFile):
            options[output.name] = f"{output.help} An ASCII grid, FILE.asc; GeoTIFF needs QGIS."
    if tool.layers:
        options["csv"] = (
            f"the layers as CSV: {_main_layer(tool).name} in FILE, and the other usual ones in FILE_LAYER beside it"
        )
        options["geojson"] = "the layers as one GeoJSON collection"
    for layer in tool.layers:
        options[_option_of(layer)] = f"{layer.help} This layer alone, as FILE.csv or FILE.geojson."
    return options


def _option_of(layer: Layer) -> str:
    return f"output_{layer.name}"


def _main_layer(tool: Tool) -> Layer:
    for layer in tool.layers:
        if layer.main:
            return layer
    return tool.layers[0]


class FileOutput:
    """The files that were asked for. `paths` is keyed like `file_options`."""

    def __init__(self, tool: Tool, paths: Mapping[str, Path], source: FileInput) -> None:
        self._tool = tool
        self._paths = paths
        self._source = source
        self._check_endings()
        self._check_places()

    def wanted(self) -> set[str]:
        """The names of the tool's outputs that these files need."""
        names = {output.name for output in self._tool.outputs if output.name in self._paths}
        for layer in self._tool.layers:
            in_a_set = layer.usual and ("csv" in self._paths or "geojson" in self._paths)
            if in_a_set or _option_of(layer) in self._paths:
                names.add(layer.name)
        return names

    def _check_endings(self) -> None:
        endings: dict[str, tuple[str, ...]] = {
            _option_of(layer): (".csv", *GEOJSON_ENDINGS) for layer in self._tool.layers
        }
        endings.update({each.name: (".asc",) for each in self._tool.outputs if isinstance(each, RasterFile)})
        for option, path in self._paths.items():
            if option in endings and path.suffix.lower() not in endings[option]:
                text = tr("{name} must end in {endings}. Other formats need QGIS.")
                raise TrigpointError(text.format(name=path, endings=", ".join(endings[option])))
            refuse_misleading_ending(path)

    def _check_places(self) -> None:
        """Before the job, which may be long."""
        claims = Claims(map(Place, self._source.paths))
        for path in self._paths.values():
            claims.claim(Place(path))
        if "csv" in self._paths:
            for key in self._further_keys():
                claims.reserve(Place(sibling(self._paths["csv"], key)))

    def _further_keys(self) -> list[str]:
        """Of the layers that follow the main one in a set; a mere table does not."""
        main = _main_layer(self._tool)
        return [layer.name for layer in self._tool.layers if layer.geometry != NONE and layer is not main]

    def write(self, outcome: Outcome) -> list[str]:
        """All files or none. Gives warnings about them."""
        with FileSet(map(Place, (*self._source.paths, *outcome.read))) as files:
            self._write_gama(files, outcome)
            if "json" in self._paths:
                write_text(files, self._paths["json"], _json_of(outcome))
            if "report" in self._paths:
                write_text(files, self._paths["report"], report_page(self._tool, outcome))
            if outcome.raster is not None and ONLY_FILE in self._paths:
                write_ascii_grid(files, self._paths[ONLY_FILE], outcome.raster)
            elif ONLY_FILE in self._paths:
                write_text(files, self._paths[ONLY_FILE], outcome.text)
            self._write_sets(files, outcome)
            self._write_single_layers(files, outcome)
        return files.warnings

    def _write_gama(self, files: FileSet, outcome: Outcome) -> None:
        if "gama" not in self._paths or outcome.result is None or self._source.network is None:
            return
        text, warnings = gama_text(self._source.network, outcome.result.settings)
        write_text(files, self._paths["gama"], text)
        files.warnings += warnings

    def _write_sets(self, files: FileSet, outcome: Outcome) -> None:
        if "csv" not in self._paths and "geojson" not in self._paths:
            return
        main = _main_layer(self._tool).name
        sheets = {main: outcome.sheets[main]}
        sheets.update({name: sheet for name, sheet in outcome.sheets.items() if sheet.geometry != NONE})
        if "csv" in self._paths:
            write_csv(files, self._paths["csv"], sheets, self._further_keys())
        if "geojson" in self._paths:
            write_geojson(files, self._paths["geojson"], sheets, self._source.crs)

    def _write_single_layers(self, files: FileSet, outcome: Outcome) -> None:
        for layer in self._tool.layers:
            path = self._paths.get(_option_of(layer))
            if path is None:
                continue
            sheet = outcome.sheets.get(layer.name)
            if sheet is None:
                files.warnings.append(empty_layer_warning(Place(path), path.exists()))
            elif path.suffix.lower() in GEOJSON_ENDINGS:
                write_geojson(files, path, {layer.name: sheet}, self._source.crs)
            else:
                write_csv(files, path, {layer.name: sheet})


def empty_layer_warning(place: Place, exists: bool) -> str:
    text = tr("{name} is not written: that layer would be empty.", name=place)
    if exists:
        text += " " + tr("What is there under that name is not from this run.")
    return text


def _json_of(outcome: Outcome) -> Iterable[str]:
    if outcome.result is not None:
        return json_pieces(outcome.result)
    return [json.dumps(outcome_data(outcome), ensure_ascii=False), "\n"]

"""A tool's outputs as files, outside QGIS."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import TrigpointError
from ..language import tr
from ..sheets.sheet import NONE, Sheet
from ..writing.ascii_grid import write_ascii_grid
from ..writing.csv_tables import write_csv
from ..writing.files import sibling, write_text
from ..writing.gama import gama_text
from ..writing.geojson import write_geojson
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
        self._protect(source.paths)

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

    def _protect(self, inputs: Sequence[Path]) -> None:
        outputs = list(self._paths.values())
        if "csv" in self._paths:
            others = [layer for layer in self._mapped_layers() if layer is not _main_layer(self._tool)]
            outputs += [sibling(self._paths["csv"], layer.name) for layer in others]
        taken = {path.resolve() for path in inputs}
        for path in outputs:
            if path.resolve() in taken:
                raise TrigpointError(
                    tr(
                        "{name} is an input or another output, and would be overwritten. Choose another name.",
                        name=path,
                    )
                )
            taken.add(path.resolve())

    def _mapped_layers(self) -> list[Layer]:
        """Those that belong in a set of layers; a mere table does not."""
        return [layer for layer in self._tool.layers if layer.geometry != NONE]

    def write(self, outcome: Outcome) -> list[str]:
        """Gives warnings about the files."""
        warnings = self._write_gama(outcome)
        if "json" in self._paths:
            self._write_json(outcome, self._paths["json"])
        if "report" in self._paths:
            write_text(self._paths["report"], report_page(self._tool, outcome))
        if outcome.raster is not None and ONLY_FILE in self._paths:
            write_ascii_grid(outcome.raster, self._paths[ONLY_FILE])
        elif ONLY_FILE in self._paths:
            write_text(self._paths[ONLY_FILE], outcome.text)
        self._write_sets(outcome)
        return warnings + self._write_single_layers(outcome)

    def _write_gama(self, outcome: Outcome) -> list[str]:
        if "gama" not in self._paths or outcome.result is None or self._source.network is None:
            return []
        text, warnings = gama_text(self._source.network, outcome.result.settings)
        write_text(self._paths["gama"], text)
        return list(warnings)

    def _write_json(self, outcome: Outcome, path: Path) -> None:
        if outcome.result is not None:
            write_text(path, json_pieces(outcome.result))
        else:
            write_text(path, json.dumps(outcome_data(outcome), ensure_ascii=False) + "\n")

    def _write_sets(self, outcome: Outcome) -> None:
        if "csv" not in self._paths and "geojson" not in self._paths:
            return
        main = _main_layer(self._tool).name
        sheets = {main: outcome.sheets[main]}
        sheets.update({name: sheet for name, sheet in outcome.sheets.items() if sheet.geometry != NONE})
        if "csv" in self._paths:
            write_csv({name: _without_map(sheet) for name, sheet in sheets.items()}, self._paths["csv"])
        if "geojson" in self._paths:
            write_geojson(sheets, self._source.crs, self._paths["geojson"])

    def _write_single_layers(self, outcome: Outcome) -> list[str]:
        warnings = []
        for layer in self._tool.layers:
            path = self._paths.get(_option_of(layer))
            if path is None:
                continue
            sheet = outcome.sheets.get(layer.name)
            if sheet is None:
                warnings.append(tr("{name} is not written: that layer would be empty.", name=path))
            elif path.suffix.lower() in GEOJSON_ENDINGS:
                write_geojson({layer.name: sheet}, self._source.crs, path)
            else:
                write_csv({layer.name: _without_map(sheet)}, path)
        return warnings


def _without_map(sheet: Sheet) -> Sheet:
    """A network's new points have their positions only in their shapes, which a CSV file would lose."""
    if sheet.style != "network_points":
        return sheet
    drawn = {"east": sheet.shapes[:, 0, 0], "north": sheet.shapes[:, 0, 1]}
    columns = [column._replace(values=drawn.get(column.name, column.values)) for column in sheet.columns]
    return replace(sheet, columns=columns)

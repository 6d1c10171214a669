"""A tool's Processing dialog, filled in from the dock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict

from qgis.core import QgsApplication, QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.gui import QgsMapCanvas

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import OPTIONS
from ...solver.tools import compare, import_network, lay_figure, precision_map
from ...solver.tools.tool import Tool
from .network_panel import NetworkPanel

_NOT_GIVEN: tuple[object, ...] = (None, "", [])


def run_tool_dialog(tool: Tool, network_panel: NetworkPanel, canvas: QgsMapCanvas) -> None:
    """Returns when the dialog is closed. A network that the tool made is then chosen in the dock."""
    try:
        import processing
    except ImportError:
        raise TrigpointError(tr("This tool needs the Processing plugin. Switch it on under Plugins.")) from None
    parameters = processing_parameters(network_panel)
    if tool is precision_map.TOOL:
        parameters.update(_parameters_from_map(network_panel, canvas))
    if tool is compare.TOOL:
        parameters.update(_parameters_of_monitoring(network_panel))
    algorithm_id = f"trigpoint:{tool.id}"
    outputs = processing.execAlgorithmDialog(algorithm_id, _taken_by(algorithm_id, parameters))
    if tool is import_network.TOOL or tool is lay_figure.TOOL:
        _choose_new_network(outputs, network_panel)


def processing_parameters(network_panel: NetworkPanel) -> dict[str, object]:
    """The choices of the Network tab, by their names in Processing."""
    parameters: dict[str, object] = {}
    for name, value in asdict(network_panel.settings()).items():
        choices = OPTIONS[name].choices
        parameters[name.upper()] = list(choices).index(value) if choices else value
    for key, box in (("POINTS", network_panel.points), ("GEOID", network_panel.geoid)):
        if box.layer_id() is not None:
            parameters[key] = box.layer_id()
    parameters["OBSERVATIONS"] = [layer.id() for layer in network_panel.observation_layers()]
    headers: dict[str, str] = {}
    for layer in network_panel.chosen_layers():
        headers.update(network_panel.mappings.get(layer.id(), {}))
    parameters["FIELDS"] = ";".join(f"{name}={header}" for name, header in headers.items())
    return parameters


def _parameters_of_monitoring(network_panel: NetworkPanel) -> dict[str, object]:
    """The options of the Monitoring tab, and its lists."""
    job = network_panel.job
    parameters: dict[str, object] = {
        name.upper(): ", ".join(value) + "," if isinstance(value, list) else value
        for name, value in job.record.monitoring.options.items()
    }
    parameters["OBSERVATIONS"] = [layer.id() for layer in job.layers_and_lists()[1:]]
    return parameters


def _parameters_from_map(network_panel: NetworkPanel, canvas: QgsMapCanvas) -> dict[str, object]:
    """The extent in view, and the selected points if there are any."""
    box = canvas.extent()
    extent = f"{box.xMinimum()},{box.xMaximum()},{box.yMinimum()},{box.yMaximum()}"
    crs_code = canvas.mapSettings().destinationCrs().authid()
    if crs_code:
        extent += f" [{crs_code}]"
    parameters: dict[str, object] = {"EXTENT": extent}
    points = network_panel.points.currentLayer()
    if points is not None and points.selectedFeatureCount():
        parameters["POINTS"] = QgsProcessingFeatureSourceDefinition(points.id(), selectedFeaturesOnly=True)
    return parameters


def _taken_by(algorithm_id: str, parameters: Mapping[str, object]) -> dict[str, object]:
    algorithm = QgsApplication.processingRegistry().algorithmById(algorithm_id)
    return {
        key: value
        for key, value in parameters.items()
        if algorithm.parameterDefinition(key) and value not in _NOT_GIVEN
    }


def _choose_new_network(outputs: Mapping[str, object], network_panel: NetworkPanel) -> None:
    points = QgsProject.instance().mapLayer(str(outputs.get("OUTPUT_POINTS")))
    observations = QgsProject.instance().mapLayer(str(outputs.get("OUTPUT_OBSERVATIONS")))
    if points is not None and observations is not None:
        network_panel.choose(points, [observations])

"""Trigpoint's public Python interface. It needs no QGIS; see `docs/reference.md`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .solver.errors import TrigpointError
from .solver.language import tr
from .solver.network.settings import Settings
from .solver.tools.as_data import outcome_data, report_page
from .solver.tools.from_files import FileInput
from .solver.tools.outputs import SUMMARY, Report
from .solver.tools.parameters import GEOID, VARIANCE_SCALE
from .solver.tools.register import TOOLS
from .solver.writing.result_json import as_dict

__all__ = ["TrigpointError", "adjust", "design", "run"]


def adjust(*files: str | Path, crs: str = "", encoding: str = "", **settings: Any) -> dict[str, Any]:
    """Adjust tables and field books, or a Gama file. Gives the JSON result as a dict."""
    return _json_result("adjust", files, crs, encoding, settings)


def design(*files: str | Path, crs: str = "", encoding: str = "", **settings: Any) -> dict[str, Any]:
    """Pre-analyse a plan: the same input, but values are not needed."""
    return _json_result("design", files, crs, encoding, settings)


def run(tool_id: str, /, *files: str | Path, **parameters: Any) -> dict[str, Any]:
    """Run any tool, with the files and parameters of its command line. Gives all its outputs as plain data."""
    if tool_id not in TOOLS:
        raise TrigpointError(tr("There is no tool {name}. Use {allowed}.", name=tool_id, allowed=", ".join(TOOLS)))
    tool = TOOLS[tool_id]
    source = FileInput(tool, files, parameters)
    wanted = {SUMMARY, *(output.name for output in tool.outputs)}
    outcome = tool.run(source.request(wanted))
    data = outcome_data(outcome)
    if any(isinstance(output, Report) for output in tool.outputs):
        data["report"] = "".join(report_page(tool, outcome))
    return data


def _json_result(
    tool_id: str, files: tuple[str | Path, ...], crs: str, encoding: str, settings: dict[str, Any]
) -> dict[str, Any]:
    tool = TOOLS[tool_id]
    inputs = {each.name: settings.pop(each.name, None) for each in (GEOID, VARIANCE_SCALE)}
    source = FileInput(tool, files, {"crs": crs, "encoding": encoding, **inputs, **vars(Settings(**settings))})
    return as_dict(tool.run(source.request(wanted=())).found)

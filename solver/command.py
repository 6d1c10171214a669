"""The command line, `trigpoint TOOL FILE...`, made from the tools' declarations."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .errors import TrigpointError
from .language import tr
from .network.settings import SECTIONS
from .tools import parameters as kinds
from .tools.from_files import FileInput, file_parameters, named_parameters
from .tools.outputs import ONLY_FILE, SUMMARY
from .tools.parameters import Parameter, settings_in
from .tools.register import TOOLS
from .tools.to_files import FileOutput, file_options
from .tools.tool import Outcome, Tool
from .version import VERSION

REFUSED = 2
INTERRUPTED = 130  # what a shell reports after Ctrl+C
MOST_WARNINGS = 50  # more would push the verdict off the screen; the report and the JSON have all


def main(argv: Sequence[str] | None = None, program: str = "trigpoint") -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    words = sys.argv[1:] if argv is None else list(argv)
    try:
        lines = _run(_parser(program, words).parse_args(words))
        print("\n".join(lines), flush=True)
    except BrokenPipeError:  # the reader has seen enough, and all files are written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except TrigpointError as error:
        print(error, file=sys.stderr)
        return REFUSED
    except MemoryError:
        print(
            tr("The computer ran out of memory. Close other programs, or adjust the network in parts."), file=sys.stderr
        )
        return REFUSED
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _run(arguments: argparse.Namespace) -> list[str]:
    """Runs the tool, writes its files, and gives the lines to print."""
    tool = TOOLS[arguments.command]
    given = vars(arguments)
    values = {each.name: given[each.name] for each in (*named_parameters(tool), *tool.settings)}
    source = FileInput(tool, arguments.files, values)
    paths = {name: Path(given[name]) for name in file_options(tool) if given[name]}
    files = FileOutput(tool, paths, source)
    outcome = tool.run(source.request({SUMMARY, *files.wanted()}))
    for warning in files.write(outcome):
        print(warning, file=sys.stderr)
    return [*_summary(outcome), *_warnings(tool, outcome), *source.book_summaries]


def _summary(outcome: Outcome) -> Sequence[str]:
    if outcome.lines:
        return outcome.lines
    return [f"{sheet.title}: {len(sheet)}" for sheet in outcome.sheets.values()]


def _warnings(tool: Tool, outcome: Outcome) -> list[str]:
    texts = [finding.text for finding in outcome.findings]
    if tool.lists_findings:
        return texts
    return [tr("Warning: {text}", text=text) for text in texts[:MOST_WARNINGS] if text not in outcome.lines]


def _parser(program: str, words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program, description="Adjust and design survey networks.", epilog="TOOL --help lists a tool's options."
    )
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(dest="command", metavar="TOOL", required=True)
    for tool in TOOLS.values():
        command = commands.add_parser(tool.id, help=tool.title, description=tool.help, allow_abbrev=False)
        if tool.id in words:  # the other tools' options would only slow the start
            _add_options(command, tool)
    return parser


def _add_options(command: argparse.ArgumentParser, tool: Tool) -> None:
    command.add_argument("files", nargs="+", metavar="FILE", help=_files_help(tool))
    for parameter in named_parameters(tool):
        command.add_argument(_flag(parameter.name), **_option(parameter))
    outputs = command.add_argument_group("files to write")
    for name, content in file_options(tool).items():
        outputs.add_argument(_flag(name), metavar="FILE", help=content, required=name == ONLY_FILE)
    for section in tool.sections:
        group = command.add_argument_group(SECTIONS[section].lower())
        for setting in settings_in(section):
            group.add_argument(_flag(setting.name), **_option(setting))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _files_help(tool: Tool) -> str:
    if tool.reads_epochs:
        return (
            "The points, and then a file for each epoch: a table, a field book, or a list of coordinates with their sd."
        )
    for parameter in file_parameters(tool):
        if not isinstance(parameter, kinds.SurveyFile):
            return f"{parameter.help} As GeoJSON."
    text = "Tables and field books in any order, or one Gama file. Spreadsheets need QGIS; save them as CSV."
    if not tool.needs_observations:
        text += " A table of points alone will do."
    return text


def _option(parameter: Parameter) -> dict[str, Any]:
    """The keywords for `add_argument`. An option that is not given stays None, and the declared default holds."""
    option: dict[str, Any] = {"help": _help(parameter), "required": parameter.required, "default": None}
    if isinstance(parameter, kinds.Switch):
        option.update(action="store_true")
    elif isinstance(parameter, kinds.Choice):
        option.update(choices=[key for key in parameter.choices if key])
    elif isinstance(parameter, kinds.Number):
        option.update(type=float, metavar="N")
    elif isinstance(parameter, kinds.Pairs):
        option.update(action="append", metavar=parameter.form)
    elif isinstance(parameter, kinds.Keys):
        option.update(metavar="NAME,NAME...")
    elif isinstance(parameter, kinds.Dates):
        option.update(metavar="DATE,DATE...")
    elif isinstance(parameter, kinds.Ids):
        option.update(metavar="ID,ID...")
    elif isinstance(parameter, kinds.Extent):
        option.update(type=float, nargs=4, metavar=("WEST", "EAST", "SOUTH", "NORTH"))
    elif isinstance(parameter, (kinds.Polygons, kinds.RasterLayer, kinds.Logo)):
        option.update(metavar="FILE")
    return option


def _help(parameter: Parameter) -> str:
    sentences = [parameter.help]
    if isinstance(parameter, kinds.Polygons):
        sentences.append("As GeoJSON.")
    if isinstance(parameter, kinds.RasterLayer) and not isinstance(parameter, kinds.GeoidGrid):
        sentences.append("A raster needs QGIS, and is refused here.")
    if parameter.default:
        sentences.append(f"Default: {parameter.default} {parameter.unit}".strip() + ".")
    elif parameter.unit:
        sentences.append(f"In {parameter.unit}.")
    return " ".join(sentences).replace("%", "%%")

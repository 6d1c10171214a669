"""The command line: `python -m trigpoint adjust|design|check`."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from . import job
from .adjustment.result import Result
from .errors import TrigpointError
from .language import tr
from .network.model import Network
from .network.settings import OPTIONS, SECTIONS, Settings, options_in
from .quality.check import check_network
from .reading import sources
from .reading.fieldbooks.reduction import parse_same
from .reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS
from .report.adjustment import report_blocks, report_title
from .report.page import page, plain_text
from .report.tools import check_blocks
from .report.words import summary_text
from .sheets.results import result_sheets
from .version import VERSION
from .writing.exports import sibling, write_csv, write_geojson
from .writing.files import write_text
from .writing.gama import gama_text
from .writing.result_json import json_pieces

REFUSED = 2
_OUTPUTS = {
    "json": "the result as JSON",
    "report": "the HTML report",
    "csv": "the points as CSV, with FILE_observations and FILE_ellipses beside it",
    "geojson": "points, observations and ellipses as GeoJSON",
    "gama": "the input network as gama-local XML",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m trigpoint", description="Adjust and design survey networks.")
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose in (
        ("adjust", "adjust a network"),
        ("design", "pre-analyse a plan; values are not needed"),
        ("check", "check a network without adjusting it"),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.add_argument(
            "files", nargs="+", metavar="FILE", help="tables and field books in any order, or one Gama file"
        )
        command.add_argument("--crs", default="", help="the points' CRS; measurements are then ground values")
        command.add_argument("--field", action="append", default=[], metavar="NAME=HEADER", help="map a field by hand")
        command.add_argument(
            "--same", action="append", default=[], metavar="ID=ID", help="in a field book: the first id is the second"
        )
        command.add_argument(
            "--encoding",
            default="",
            metavar="NAME",
            help="of text files that are neither UTF-8 nor UTF-16, such as cp1250",
        )
        for output, content in _OUTPUTS.items() if name != "check" else ():
            command.add_argument(f"--{output}", metavar="FILE", help=f"write {content}")
        for section, title in SECTIONS.items():
            group = command.add_argument_group(title.lower())
            for key, option in options_in(section).items():
                flag, label = f"--{key.replace('_', '-')}", option.label + (f" [{option.unit}]" if option.unit else "")
                if option.default is False:
                    group.add_argument(flag, action="store_true", help=label)
                    continue
                label = (label + (f"; default {option.default}" if option.default else "")).replace("%", "%%")
                if option.choices:
                    group.add_argument(
                        flag, choices=[each for each in option.choices if each], default=option.default, help=label
                    )
                else:
                    group.add_argument(flag, type=float, default=option.default, metavar="N", help=label)
    return parser


def _mapping(arguments: argparse.Namespace) -> dict[str, str]:
    mapping = {name: header for name, _, header in (pair.partition("=") for pair in arguments.field)}
    if unknown := sorted(mapping.keys() - {*POINT_FIELDS, *OBSERVATION_FIELDS}):
        raise TrigpointError(tr("There is no field {name} to map. See docs/input.md for the fields.", name=unknown[0]))
    return mapping


def _protect_inputs(arguments: argparse.Namespace) -> None:
    outputs = [Path(path) for name in _OUTPUTS if (path := getattr(arguments, name, None))]
    if getattr(arguments, "csv", None):
        outputs += [sibling(Path(arguments.csv), key) for key in ("observations", "ellipses", "relative", "problems")]
    taken = {Path(path).resolve() for path in arguments.files}
    for path in outputs:
        if path.resolve() in taken:
            raise TrigpointError(
                tr("{name} is an input or another output, and would be overwritten. Choose another name.", name=path)
            )
        taken.add(path.resolve())


def _write(result: Result, network: Network, arguments: argparse.Namespace) -> None:
    if arguments.gama:
        text, warnings = gama_text(network, result.settings)
        write_text(arguments.gama, text)
        sys.stderr.writelines(f"{warning}\n" for warning in warnings)
    if arguments.json:
        write_text(arguments.json, json_pieces(result))
    sheets = result_sheets(result) if arguments.report or arguments.csv or arguments.geojson else {}
    if arguments.report:
        write_text(arguments.report, page(report_title(result), report_blocks(result, sheets)))
    if arguments.csv:
        write_csv(sheets, arguments.csv)
    if arguments.geojson:
        write_geojson(sheets, network.crs, arguments.geojson)


def _run(arguments: argparse.Namespace) -> list[str]:
    """Does the job, and gives the lines to print."""
    settings = Settings(**{name: getattr(arguments, name) for name in OPTIONS})
    _protect_inputs(arguments)
    options = (
        arguments.crs,
        arguments.command == "design",
        parse_same(",".join(arguments.same)),
        _mapping(arguments),
        arguments.encoding,
    )
    network, books = sources.load(arguments.files, settings, *options)
    read = [" ".join(book.summary()) for book in books]
    if arguments.command == "check":
        check = check_network(network, settings)
        return [*plain_text(check_blocks(check)), *check.shape.warnings, *read]
    if arguments.command == "design":
        result = job.pre_analyse(network, settings)
    else:
        result = job.adjust(network, settings, lambda other: sources.load(arguments.files, other, *options)[0])
    _write(result, network, arguments)
    return [summary_text(result), *read]


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        print("\n".join(_run(_parser().parse_args(argv))), flush=True)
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
        return 130
    return 0

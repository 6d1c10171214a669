"""A tool, the request that a door hands it, and the outcome that it hands back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar, cast

from ..adjustment.result import Result
from ..errors import Finding
from ..geometry.raster import Raster
from ..language import mark
from ..network.model import Network
from ..network.settings import SECTIONS, Settings
from ..reading.epochs.reader import Series
from ..report.blocks import Block
from ..sheets.sheet import Sheet
from .outputs import Layer, Output
from .parameters import Parameter, Value, settings_in

GROUPS = {
    "adjustment": mark("Adjustment"),
    "classical": mark("Classical methods"),
    "design": mark("Design"),
    "exchange": mark("Import and export"),
}

Found = TypeVar("Found")
NetworkReader = Callable[[Settings, bool], Network]  # the flag says that values may be empty, as in a plan
EpochReader = Callable[[Settings, Sequence[str]], Series]  # with the dates that the user gave


def paths_of(network: Network) -> list[Path]:
    """Of all its files, also those that another named. No output may replace them."""
    return [file.path for file in network.files if file.path is not None]


@dataclass(frozen=True)
class Request:
    """`values` holds the tool's own parameters by name. A tool may skip the work for an output that is not `wanted`.

    `map_warnings` says what is wrong with showing a result in the door's own CRS.
    """

    settings: Settings
    read: NetworkReader | None = None
    values: Mapping[str, object] = field(default_factory=dict)
    wanted: Collection[str] = ()
    map_warnings: Callable[[Result], Sequence[Finding]] | None = None
    read_epochs: EpochReader | None = None

    def __getitem__(self, parameter: Parameter[Value]) -> Value:
        return cast(Value, self.values.get(parameter.name, parameter.default))

    def network(self, settings: Settings | None = None) -> Network:
        """The measured network. With `settings`, it is read under those instead."""
        return self._reader()(settings or self.settings, False)

    def plan(self) -> Network:
        """The network, whose values may be empty."""
        return self._reader()(self.settings, True)

    def epochs(self, dates: Sequence[str]) -> Series:
        if self.read_epochs is None:
            raise TypeError("this tool needs a request that reads epochs")
        return self.read_epochs(self.settings, dates)

    def _reader(self) -> NetworkReader:
        if self.read is None:
            raise TypeError("this tool needs a request that reads a network")
        return self.read


@dataclass(frozen=True)
class Outcome(Generic[Found]):
    """What a tool found, and the same in the forms that the doors show."""

    found: Found
    lines: Sequence[str] = ()  # for a terminal or a log, with the verdict first
    findings: Sequence[Finding] = ()
    sheets: Mapping[str, Sheet] = field(default_factory=dict)  # by the names of the tool's layers
    blocks: Iterable[Block] = ()  # the report; a long one is made while it is read, and can be read once
    numbers: Mapping[str, object] = field(default_factory=dict)  # for programs, in metres and radians
    result: Result | None = None
    text: str = ""
    raster: Raster | None = None
    read: Sequence[Path] = ()  # by a tool that reads files itself


@dataclass(frozen=True)
class Tool(Generic[Found]):
    id: str
    title: str
    group: str
    help: str
    run: Callable[[Request], Outcome[Found]]
    parameters: Sequence[Parameter] = ()
    outputs: Sequence[Output] = ()  # layers are stacked in this order, from the bottom
    sections: Sequence[str] = tuple(SECTIONS)  # of the settings that it takes
    main_sections: Sequence[str] = ("units",)  # the others are folded away in a dialog
    reads_network: bool = True
    needs_observations: bool = True
    reads_epochs: bool = False  # its observations are those of several epochs, and may be lists of coordinates
    makes_input: bool = False  # its layers go on to be input, and so stay in the network's own CRS
    lists_findings: bool = False  # findings are its answer, and not warnings about the answer
    hidden_styles: Sequence[str] = ()  # layers of these styles would crowd its own picture

    @property
    def layers(self) -> list[Layer]:
        return [output for output in self.outputs if isinstance(output, Layer)]

    @property
    def settings(self) -> list[Parameter]:
        return [setting for section in self.sections for setting in settings_in(section)]

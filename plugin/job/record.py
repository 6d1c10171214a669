"""What a job stores beside its layers and its result."""

from __future__ import annotations

import json
import uuid
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import OPTIONS, Settings
from ...solver.reading.switches import Key, Switch

FORMAT = 1
MONITORING_FORMAT = 1
NEW_JOB = Settings(sigma="tested")  # a stored job keeps the settings that it has
Precision = dict[str, float]  # settings of the section `instrument`, by name


class JobLayer(NamedTuple):
    """`table` is its name in the job's GeoPackage, if it lies there. `mapping` gives a field for Trigpoint's name."""

    layer_id: str
    name: str
    table: str = ""
    mapping: dict[str, str] = {}


class JobFile(NamedTuple):
    """`sources` has the digest of its rows as they came in, by its names in `source_file`. A list of points has none."""

    name: str
    checksum: str
    imported: str
    sources: dict[str, str] = {}


class KeptRun(NamedTuple):
    """Its tables in the GeoPackage begin with `prefix`."""

    name: str
    prefix: str


@dataclass
class MonitoringChoices:
    """`dates`, as they were typed, and `left_out` go by the names of the epochs' files, layers or values.

    `options` are those of the tool's parameters that are set. `lists` are further epochs: layers of coordinates.
    """

    dates: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    lists: list[JobLayer] = field(default_factory=list)
    was_compared: bool = False

    @property
    def are_in_use(self) -> bool:
        return self != MonitoringChoices()

    def rename(self, former: str, name: str) -> None:
        """An epoch that is called after its layer keeps its date and its tick."""
        if former in self.dates:
            self.dates[name] = self.dates.pop(former)
        self.left_out = [name if each == former else each for each in self.left_out]

    def as_stored(self) -> dict[str, Any]:
        return {"format": MONITORING_FORMAT, **vars(self), "lists": [each._asdict() for each in self.lists]}

    @staticmethod
    def from_stored(stored: dict[str, Any], place: str) -> MonitoringChoices:
        require_known_format(stored["format"], MONITORING_FORMAT, place)
        lists = [_made(JobLayer, each) for each in stored["lists"]]
        return MonitoringChoices(
            dict(stored["dates"]), list(stored["left_out"]), dict(stored["options"]), lists, stored["was_compared"]
        )


def new_id() -> str:
    return uuid.uuid4().hex


@dataclass
class JobRecord:
    """The points are the first of `layers`. `own_tables` are those that Trigpoint laid out, and may write to.

    The project has a copy of the record. The one with the higher `revision` holds.
    """

    name: str = ""
    id: str = field(default_factory=new_id)
    revision: int = 0
    settings: dict[str, Any] = field(default_factory=lambda: asdict(NEW_JOB))
    layers: list[JobLayer] = field(default_factory=list)
    own_tables: list[str] = field(default_factory=list)
    crs: str = ""
    geoid: str = ""  # the raster's file
    switches: list[Switch] = field(default_factory=list)
    instruments: dict[str, Precision] = field(default_factory=dict)
    instrument_of_file: dict[str, str] = field(default_factory=dict)
    instrument_of_group: dict[str, str] = field(default_factory=dict)
    files: list[JobFile] = field(default_factory=list)
    kept: list[KeptRun] = field(default_factory=list)
    report: dict[str, Any] = field(default_factory=dict)
    about: str = ""  # what an example shows
    monitoring: MonitoringChoices = field(default_factory=MonitoringChoices)

    def chosen_settings(self) -> Settings:
        """One that a later version added is passed over, and stays in the record."""
        return Settings(**{name: value for name, value in self.settings.items() if name in OPTIONS})

    def to_json(self) -> str:
        stored = {"format": FORMAT, **vars(self), "monitoring": self.monitoring.as_stored()}
        for name in ("layers", "files", "kept"):
            stored[name] = [each._asdict() for each in getattr(self, name)]
        stored["switches"] = [{**each._asdict(), "key": each.key._asdict()} for each in self.switches]
        return json.dumps(stored)

    @staticmethod
    def from_json(text: str, place: str) -> JobRecord:
        """`place` names the file in a message."""
        try:
            stored = json.loads(text)
            require_known_format(stored["format"], FORMAT, place)
            record = JobRecord(**{name: stored[name] for name in vars(JobRecord()) if name in stored})
            record.layers = [_made(JobLayer, each) for each in stored["layers"]]
            record.files = [_made(JobFile, each) for each in stored["files"]]
            record.kept = [_made(KeptRun, each) for each in stored["kept"]]
            record.switches = [_made(Switch, {**each, "key": _made(Key, each["key"])}) for each in stored["switches"]]
            if "monitoring" in stored:
                record.monitoring = MonitoringChoices.from_stored(stored["monitoring"], place)
            record.chosen_settings()
        except (ValueError, TypeError, KeyError, AttributeError):
            raise TrigpointError(
                tr("The Trigpoint job in {name} is damaged. Take a backup of it.", name=place)
            ) from None
        return record


def _made(kind: Any, stored: dict[str, Any]) -> Any:
    """A named tuple, without the keys that a later version added."""
    return kind(**{name: stored[name] for name in kind._fields if name in stored})


def require_known_format(found: int, known: int, place: str) -> None:
    if found > known:
        raise TrigpointError(tr("{name} was saved by a later version of Trigpoint. Update the plugin.", name=place))

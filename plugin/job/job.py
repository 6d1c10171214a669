"""One job of a project."""

from __future__ import annotations

import contextlib
import copy
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from ...solver.errors import TrigpointError
from ...solver.language import listing, mark, tr
from ...solver.network.model import Instrument, SourceFile
from ...solver.network.settings import options_in
from ...solver.reading.switches import Keys
from ..compat import crs_definition, real_crs
from ..layers.epoch_inputs import EpochInputs
from ..layers.groups import RESULT_SLOT
from ..layers.inputs import Annotations, Inputs
from ..layers.origins import table_in
from ..layers.reading import Snapshot
from ..layers.turns import turn_on_disk
from .comparisons import DisplayedComparison, comparison_fingerprint
from .fingerprint import Fingerprint, changes_since, fingerprint, refuse_changes
from .outcomes import DisplayedResult
from .record import JobLayer, JobRecord, new_id
from .runs import COMPARED, LATEST, LastRun, Run

AnyInputs = TypeVar("AnyInputs", bound=Inputs)
COMPARE_FIRST = mark("Press Compare first.")


class Tick(NamedTuple):
    """How release 0.1.0 stored an observation that was switched off."""

    layer_id: str
    feature_id: int
    kind: int


def annotations_of(record: JobRecord) -> Annotations:
    def assigned(names: dict[str, str]) -> dict[str, Instrument]:
        return {key: instruments[name] for key, name in names.items() if name in instruments}

    known = options_in("instrument")
    instruments = {
        name: Instrument(name, tuple((key, float(precision[key])) for key in known if key in precision))
        for name, precision in record.instruments.items()
    }
    files = {SourceFile(each.name, each.checksum): each.sources for each in record.files}
    dates = dict(record.monitoring.dates) if record.monitoring.are_in_use else None
    return Annotations(
        list(record.switches), assigned(record.instrument_of_file), assigned(record.instrument_of_group), files, dates
    )


class Job:
    """`path` is its GeoPackage, once it needs one. `key` tells it from a copy of itself in the same project.

    `fresh` is the whole result of its last adjustment, and `fresh_comparison` that of its last comparison of epochs,
    where they were computed since the project was opened.
    """

    def __init__(self, record: JobRecord | None = None, path: Path | None = None, key: str = "") -> None:
        self.record = record or JobRecord()
        self.path = path
        self.key = key or new_id()
        self.geoid_id = ""
        self.ticks: list[Tick] = []
        self.adjusted = LastRun(LATEST, self.slot)
        self.compared = LastRun(COMPARED, f"{self.slot}/{COMPARED}")
        self.fresh: DisplayedResult | None = None
        self.fresh_comparison: DisplayedComparison | None = None

    @property
    def run(self) -> Run | None:
        return self.adjusted.run

    @property
    def changes(self) -> Sequence[str]:
        return self.adjusted.changes

    @property
    def last_runs(self) -> list[LastRun]:
        """Those that it has."""
        return [each for each in (self.adjusted, self.compared) if each.run is not None]

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def slot(self) -> str:
        """Of the layer group that holds its result."""
        return f"{RESULT_SLOT}/{self.key}"

    @property
    def mappings(self) -> dict[str, dict[str, str]]:
        return {each.layer_id: each.mapping for each in self.record.layers}

    def point_layer(self) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self.record.layers[0].layer_id) if self.record.layers else None

    def observation_layers(self) -> list[QgsVectorLayer]:
        layers = [QgsProject.instance().mapLayer(each.layer_id) for each in self.record.layers[1:]]
        return [layer for layer in layers if layer is not None]

    def layers(self) -> list[QgsVectorLayer]:
        return [layer for layer in (self.point_layer(), *self.observation_layers()) if layer is not None]

    def list_layers(self) -> list[QgsVectorLayer]:
        """The lists of coordinates that are further epochs."""
        layers = [QgsProject.instance().mapLayer(each.layer_id) for each in self.record.monitoring.lists]
        return [layer for layer in layers if layer is not None]

    def layers_and_lists(self) -> list[QgsVectorLayer]:
        return [*self.layers(), *self.list_layers()]

    def geoid_layer(self) -> QgsRasterLayer | None:
        return QgsProject.instance().mapLayer(self.geoid_id)

    def refuse_filters(self) -> None:
        if filtered := [layer.name() for layer in self.layers_and_lists() if layer.subsetString()]:
            raise TrigpointError(tr("A filter hides a part of {names}. Clear it first.", names=listing(filtered)))

    def is_alone(self) -> bool:
        """Whether the project has no layers but this job's."""
        layers = QgsProject.instance().mapLayers().values()
        return all(layer in self.layers() or table_in(layer, self.path) for layer in layers)

    def own_table(self, layer: QgsMapLayer) -> str:
        """The layer's table if Trigpoint made it for this job, and else nothing."""
        table = table_in(layer, self.path)
        return table if table in self.record.own_tables else ""

    def successor(self) -> Job:
        """A job without layers that takes over this one's settings, such as for a copy of its layers."""
        taken = ("settings", "switches", "instruments", "instrument_of_file", "instrument_of_group", "geoid", "report")
        job = Job(JobRecord(**{name: copy.deepcopy(getattr(self.record, name)) for name in taken}))
        job.record.layers = copy.deepcopy(self.record.layers)  # for their mappings
        job.geoid_id = self.geoid_id
        return job

    def choose_layers(self, points: QgsVectorLayer | None, observations: Sequence[QgsVectorLayer]) -> None:
        mappings = self.mappings
        self.record.layers = [
            JobLayer("", "") if layer is None else JobLayer(layer.id(), "", "", dict(mappings.get(layer.id(), {})))
            for layer in (points, *observations)
        ]
        self.describe_layers()

    def choose_geoid(self, layer: QgsRasterLayer | None) -> None:
        self.geoid_id = "" if layer is None else layer.id()
        self.record.geoid = "" if layer is None else layer.source()

    def describe_layers(self) -> None:
        """Brings the record up to date with the layers that the project has."""
        for index, each in enumerate(self.record.layers):
            layer = QgsProject.instance().mapLayer(each.layer_id)
            if layer is not None and layer.isValid():
                self.record.layers[index] = each._replace(name=layer.name(), table=table_in(layer, self.path))
                if index == 0:
                    self.record.crs = crs_definition(real_crs(layer.crs()))
        lists = self.record.monitoring.lists
        for index, each in enumerate(lists):
            layer = QgsProject.instance().mapLayer(each.layer_id)
            if layer is not None and layer.isValid():
                lists[index] = each._replace(name=layer.name(), table=table_in(layer, self.path))

    def inputs(self) -> Inputs:
        self.take_over_ticks()
        return self._inputs(Inputs)

    def epoch_inputs(self) -> EpochInputs:
        self.take_over_ticks()
        if missing := [
            each.name for each in self.record.monitoring.lists if not QgsProject.instance().mapLayer(each.layer_id)
        ]:
            text = tr("The project lacks the list {names}. Untick it under Lists, on the Monitoring tab.")
            raise TrigpointError(text.format(names=listing(missing)))
        return self._inputs(EpochInputs, self.list_layers())

    def _inputs(self, kind: type[AnyInputs], lists: Sequence[QgsVectorLayer] = ()) -> AnyInputs:
        project = QgsProject.instance()
        missing = [each.name for each in self.record.layers if each.layer_id and not project.mapLayer(each.layer_id)]
        if self.record.geoid and self.geoid_layer() is None:
            missing.append(Path(self.record.geoid).name)
        if missing:
            text = tr(
                "The job needs {names}, which the project lacks. Open the job's file again, or choose its layers anew on the Network tab."
            )
            raise TrigpointError(text.format(names=listing(missing)))
        if self.point_layer() is None or not (self.observation_layers() or lists):
            raise TrigpointError(tr("Choose a point layer and a layer of observations, or open an example."))
        points, *observations = [Snapshot(layer, self.mappings[layer.id()]) for layer in self.layers()]
        observations += [Snapshot(layer) for layer in lists]
        return kind(points, observations, project.transformContext(), self.geoid_layer(), annotations_of(self.record))

    @contextlib.contextmanager
    def file(self) -> Iterator[Path]:
        """For the background: the job's GeoPackage, which is not moved meanwhile."""
        with turn_on_disk():
            if self.path is None:
                raise TrigpointError(tr("There is no result yet. Press Adjust first."))
            yield self.path

    def change_finder(self, last: LastRun) -> Callable[[], list[str]]:
        """Gives a function for the background, which tells how the job as it is now differs from what `last` came from."""
        settings = self.record.chosen_settings()
        take: Callable[[], Fingerprint]
        if last is self.compared:
            choices = copy.deepcopy(self.record.monitoring)
            take = functools.partial(comparison_fingerprint, self.epoch_inputs(), settings, choices)
        else:
            take = functools.partial(fingerprint, self.inputs(), settings)
        return functools.partial(changes_since, {} if last.run is None else last.run.fingerprint, take)

    def currency_check(self, last: LastRun) -> Callable[[], None]:
        """Gives a function for the background, which refuses if the run does not follow from the layers as they are now."""
        find_changes = self.change_finder(last)
        if last is self.compared:
            return lambda: refuse_changes(find_changes(), COMPARE_FIRST)
        return lambda: refuse_changes(find_changes())

    def take_over_ticks(self) -> list[Tick]:
        """At once, while their feature ids still hold. Gives those that name no observation any more."""
        if not self.ticks:
            return []
        with contextlib.suppress(TrigpointError):  # they wait until the layers can be read
            inputs = self._inputs(Inputs)
            network = inputs.network(self.record.chosen_settings(), planned=True).with_observed_coordinates()
            keys = Keys(network, inputs.observation_tables())
            layer_ids = [*(each.layer_id for each in inputs.observations), inputs.points.layer_id]  # -1 is the points
            lost = set(self.ticks)
            for row in range(len(network.observations)):
                source, feature_id, kind = network.origin(row)
                tick = Tick(layer_ids[source], feature_id, kind)
                if tick in self.ticks:
                    self.record.switches.append(keys.switch(row))
                    lost.discard(tick)
            self.ticks = []
            return sorted(lost)
        return []

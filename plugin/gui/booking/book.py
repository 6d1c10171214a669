"""The pages of the booking sheet, kept in step with the layers that they show."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from qgis.core import QgsCoordinateTransformContext, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QLocale, QObject, QTimer, pyqtBoundSignal, pyqtSignal

from ....solver.errors import TrigpointError
from ....solver.language import listing, tr
from ....solver.network.settings import Settings
from ....solver.reading.tables.headers import point_cells
from ....solver.reading.tables.point_units import units_of
from ....solver.reading.tables.values import shown_length_unit
from ....solver.report.blocks import DOUBTFUL
from ....solver.sheets.booking.entries import Notation
from ....solver.sheets.booking.levelling import ARRIVAL, LevellingPage
from ....solver.sheets.booking.measurements import Change, booking_cells, measurements_in
from ....solver.sheets.booking.page import Page, Write
from ....solver.sheets.booking.traverse import TraversePage
from ...compat import crs_definition
from ...layers.booking_edits import BookingWriter, require_bookable
from ...layers.editing import LayerEditor
from ...layers.reading import Snapshot
from ...tasks import Runner, as_refusal
from ..network_panel import NetworkPanel
from ..workspace import Workspace

MOST_READ_AT_ONCE = 1000  # features; so few are read faster than a task starts


class Contents(NamedTuple):
    """`headers` are those of the observations, and `not_shown` counts measurements that fit neither page."""

    pages: tuple[TraversePage, LevellingPage]
    headers: dict[str, str]
    point_features: dict[str, int]
    not_shown: int


class _Job(NamedTuple):
    """All that reading needs, taken on the main thread."""

    points: Snapshot
    observations: Snapshot
    crs: str
    context: QgsCoordinateTransformContext
    settings: Settings
    decimal_mark: str
    set_prefix: str

    def read(self) -> Contents:
        """Asked for as points, the observations come without their lines, which take as long again."""
        points = point_cells(self.points.table(self.points.crs, self.context, points=True), [])
        if "id" not in points:
            raise TrigpointError(tr("{name} has no field for the ids. Map one, under Fields.", name=self.points.name))
        cells = booking_cells(self.observations.table(self.observations.crs, self.context, points=True))
        units = units_of(points, self.settings, self.crs, shown_length_unit(cells))
        notation = Notation(self.settings.angle_unit, units.length, self.decimal_mark)
        measurements = measurements_in(cells)
        traverse, levelling = (
            TraversePage(measurements, notation, self.set_prefix),
            LevellingPage(measurements, notation),
        )
        shown = sum(len(row.measurements) for row in traverse.rows)
        shown += sum(ARRIVAL in row.measurements for row in levelling.rows)
        point_features = {name: row for name, row in zip(points.texts("id"), points.table.rows) if name}
        return Contents((traverse, levelling), cells.headers, point_features, len(measurements) - shown)


def _signals_of_change(layer: QgsVectorLayer) -> list[pyqtBoundSignal]:
    """A new geometry changes no row, and so is not among them."""
    return [
        layer.featureAdded,
        layer.featureDeleted,
        layer.attributeValueChanged,
        layer.updatedFields,
        layer.afterCommitChanges,
        layer.afterRollBack,
        layer.dataChanged,
        layer.subsetStringChanged,
        layer.readOnlyChanged,
        layer.crsChanged,
    ]


class Book(QObject):
    """Its own entries change the pages in place. After any other change it is stale until it has read the layers anew.

    It has either `contents`, or a `refusal` that says why not. It reads only while it is active.
    """

    was_read = pyqtSignal()
    entered = pyqtSignal(object)  # the entry's link of undo steps
    layers_changed = pyqtSignal()

    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, parent: QObject) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self._network_panel = network_panel
        self.contents: Contents | None = None
        self.refusal = ""
        self.is_stale = True
        self.points: QgsVectorLayer | None = None
        self.observations: QgsVectorLayer | None = None
        self.notices: list[str] = []
        self._wanted_layer_id = ""
        self._job_layer_ids: list[str] = []
        self._is_active = False
        self._is_writing = False
        self._added: set[str] = set()
        self._last_contents: Contents | None = None  # outlasts a refusal, with the rows that wait in it
        self._runner = Runner(self)
        self._runner.failed.connect(self._refuse)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._read)
        network_panel.changed.connect(self._follow_layers)
        QgsProject.instance().layersRemoved.connect(self._follow_removal)
        self._follow_layers()

    def layers(self) -> list[QgsVectorLayer]:
        return [layer for layer in (self.points, self.observations) if layer is not None and not sip.isdeleted(layer)]

    def waiting_rows(self) -> int:
        """How many hold something that is not in the layer."""
        return sum(len(page.waiting()) for page in self._last_contents.pages) if self._last_contents else 0

    def set_active(self, active: bool) -> None:
        self._is_active = active
        if active and self.is_stale:
            self._pause.start(0)

    def choose_layer(self, layer_id: str) -> None:
        """Among the job's layers of observations."""
        self._wanted_layer_id = layer_id
        self._follow_layers()

    def _follow_removal(self) -> None:
        """A layer box that loses its layer does not always say so."""
        if [layer.id() for layer in self._network_panel.chosen_layers()] != self._job_layer_ids:
            self._follow_layers()

    def _follow_layers(self) -> None:
        self._job_layer_ids = [layer.id() for layer in self._network_panel.chosen_layers()]
        choices = self._network_panel.observation_layers()
        chosen = next((layer for layer in choices if layer.id() == self._wanted_layer_id), next(iter(choices), None))
        points = self._network_panel.points.currentLayer()
        if chosen is not self.observations or points is not self.points:
            self._let_go()
            self.points, self.observations = points, chosen
            for layer in self.layers():
                for signal in _signals_of_change(layer):
                    signal.connect(self._note_change)
        self._note_change()
        self.layers_changed.emit()

    def _let_go(self) -> None:
        if count := self.waiting_rows():
            text = tr(
                "The layers changed, so rows that still waited on the booking sheet are gone: {count}.", count=count
            )
            self._workspace.message_bar.show(DOUBTFUL, text)
        for layer in self.layers():
            for signal in _signals_of_change(layer):
                signal.disconnect(self._note_change)
        self.contents = self._last_contents = None
        self.refusal = ""
        self._added = set()
        self.was_read.emit()

    def _note_change(self, *_: object) -> None:
        if self._is_writing:
            return
        self.is_stale = True
        if self._runner.running:
            self._runner.cancel()
        if self._is_active:
            self._pause.start(0)

    @contextlib.contextmanager
    def own_edits(self) -> Iterator[None]:
        """The pages are not read anew for these."""
        self._is_writing = True
        try:
            yield
        finally:
            self._is_writing = False

    def _job(self) -> _Job:
        if len(self.layers()) < 2:
            raise TrigpointError(tr("There is no job to book into. Press New, or choose its layers."))
        points, observations = self.layers()
        require_bookable(points, observations)
        snapshots = [Snapshot(layer, self._network_panel.mappings.get(layer.id())) for layer in self.layers()]
        is_alone = len(self._network_panel.observation_layers()) == 1
        return _Job(
            snapshots[0],
            snapshots[1],
            crs_definition(snapshots[0].crs),
            QgsProject.instance().transformContext(),
            self._network_panel.settings(),
            decimal_mark=QLocale().decimalPoint(),
            set_prefix="" if is_alone else f"{observations.name()}, ",
        )

    def _read(self, at_once: bool = False) -> None:
        self._pause.stop()
        try:
            job = self._job()
            if at_once or sum(layer.featureCount() for layer in self.layers()) <= MOST_READ_AT_ONCE:
                self._runner.cancel()
                self._take(job.read())
            else:
                self._runner.start(tr("Reading the booking sheet"), job.read, self._take)
        except Exception as error:
            self._refuse(as_refusal(error))

    def read_if_stale(self) -> None:
        """Without waiting for the background."""
        if self.is_stale:
            self._read(at_once=True)

    def _take(self, contents: Contents) -> None:
        if self._last_contents is not None:
            for page, earlier in zip(contents.pages, self._last_contents.pages):
                page.take_over(earlier.copy_of_waiting())
        self.contents = self._last_contents = contents
        self.refusal, self.is_stale = "", False
        self.was_read.emit()

    def _refuse(self, error: TrigpointError) -> None:
        self.contents, self.refusal, self.is_stale = None, error.findings[0].text, False
        self.was_read.emit()

    def editor_of(self, layer: QgsVectorLayer) -> LayerEditor:
        return LayerEditor(layer, layer is self.points, self._network_panel.mappings.get(layer.id()))

    def change(self, page: Page, title: str, edit: Callable[[Write], None]) -> bool:
        """`edit` gets the function that writes, as one step to undo. Says whether anything was written."""
        written = False

        def write(changes: Sequence[Change]) -> None:
            nonlocal written
            self._write(changes, title)
            written = True

        self.notices = []
        try:
            edit(write)
        finally:
            self.notices += dict.fromkeys(page.notices)
            page.notices = []
        return written

    def _write(self, changes: Sequence[Change], title: str) -> None:
        if self.contents is None or self.is_stale:
            raise TrigpointError(tr("The layer has changed meanwhile. Enter it again."))
        points, observations = map(self.editor_of, self.layers())
        observations.headers = dict(self.contents.headers)
        others = [
            self.editor_of(each) for each in self._network_panel.observation_layers() if each is not self.observations
        ]
        writer = BookingWriter(
            points, observations, self._network_panel.mappings, self.contents.point_features, self._added
        )
        with self.own_edits():
            edited = writer.write(changes, others, title)
        self.contents.headers.update(observations.headers)
        self._workspace.iface.setActiveLayer(self.observations)  # so that QGIS's own Undo acts on it
        self._tell_of_new_points(writer.new_ids, self.contents)
        if writer.still_named:
            self.notices.append(tr("Still in use elsewhere: {names}.", names=listing(writer.still_named)))
        self.entered.emit(self._workspace.linked_undo.link(edited))

    def _tell_of_new_points(self, new_ids: Sequence[str], contents: Contents) -> None:
        """A mistyped id makes a point too."""
        if not new_ids:
            return
        self.notices.append(tr("Added to the points: {names}.", names=listing(new_ids)))
        spellings = {name.casefold(): name for name in new_ids}
        for name in contents.point_features:
            new = spellings.get(name.casefold(), name)
            if new != name:
                self.notices.append(tr("{new} is not the same point as {name}.", new=new, name=name))

    def save(self) -> None:
        """The points first, so that no saved observation names a point that is not saved."""
        for layer in self.layers():
            if layer.isEditable() and not layer.commitChanges(False):
                text = tr("The layer {name} could not be saved: {cause}")
                raise TrigpointError(text.format(name=layer.name(), cause=" ".join(layer.commitErrors())))

    def shut_down(self) -> None:
        self._network_panel.changed.disconnect(self._follow_layers)
        QgsProject.instance().layersRemoved.disconnect(self._follow_removal)
        self._pause.stop()
        self._runner.cancel()
        self._let_go()

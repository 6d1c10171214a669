"""What the panels share: QGIS's window, its message bar, the project's jobs and the one background task."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgisInterface, QgsMapCanvas
from qgis.PyQt.QtCore import QObject

from ...solver.language import tr
from ...solver.report.blocks import DOUBTFUL
from ..job.jobs import Jobs
from ..layers.linked_undo import LinkedUndo
from ..layers.reprojection import Reprojection, reprojection_between
from ..tasks import Runner
from .message_bar import MessageBar

Computed = TypeVar("Computed")


class Workspace(QObject):
    def __init__(self, iface: QgisInterface, parent: QObject) -> None:
        super().__init__(parent)
        self.iface = iface
        self.canvas: QgsMapCanvas = iface.mapCanvas()
        self.message_bar = MessageBar(iface.messageBar(), self)
        self.runner = Runner(self)
        self.runner.failed.connect(self.message_bar.show_refusal)
        self.runner.not_saved.connect(self._tell_of_cancelled_saving)
        self.jobs = Jobs(self)
        self.jobs.warned.connect(self.message_bar.show_lasting)
        self.runner.failed.connect(lambda: self.jobs.watcher.look_at(self.jobs.present))  # a file may have changed
        self.linked_undo = LinkedUndo(self)
        self.linked_undo.left_behind.connect(self._tell_of_layer_left_behind)

    def _tell_of_cancelled_saving(self) -> None:
        self.message_bar.show(DOUBTFUL, tr("Cancelled. Nothing was written."))

    def _tell_of_layer_left_behind(self, name: str) -> None:
        text = tr(
            "{name} was edited or saved meanwhile, so it did not follow this step. Points and lines may now lie apart.",
            name=name,
        )
        self.message_bar.show(DOUBTFUL, text)

    def compute_again(
        self, work: Callable[[], Computed], keep: Callable[[Computed], None], action: Callable[[Computed], object]
    ) -> None:
        """The present job's stored result. The `action` follows only if that job is still the present one."""
        job = self.jobs.present

        def finish(computed: Computed) -> None:
            keep(computed)
            if job is self.jobs.present:
                self.runner.cancel()  # it is over, and the action may open a dialog
                action(computed)

        self.runner.start(tr("Computing the stored result again"), work, finish)

    def map_crs(self) -> QgsCoordinateReferenceSystem:
        return self.canvas.mapSettings().destinationCrs()

    def to_project(self, crs: QgsCoordinateReferenceSystem) -> Reprojection:
        return reprojection_between(crs, QgsProject.instance().crs())

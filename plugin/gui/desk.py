"""What the panels share: the message bar, the map view and the one background job."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsProject, QgsRectangle
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ..layers.building import Target
from ..tasks import Runner, as_refusal

LEVELS = {
    "good": Qgis.MessageLevel.Success,
    "doubtful": Qgis.MessageLevel.Warning,
    "bad": Qgis.MessageLevel.Warning,
    "refused": Qgis.MessageLevel.Critical,
}


class Desk(QObject):
    refused = pyqtSignal(object)

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self.iface, self.canvas, self.runner = iface, iface.mapCanvas(), Runner(self)
        self.runner.failed.connect(self.refuse)
        self._message: Any = None

    def tell(self, standing: str, text: str) -> None:
        self.hush()
        self._message = self.iface.messageBar().createMessage("Trigpoint", escape(text))
        self.iface.messageBar().pushWidget(self._message, LEVELS[standing], 0 if standing == "refused" else 8)

    def hush(self) -> None:
        if self._message is not None and not sip.isdeleted(self._message):
            self.iface.messageBar().popWidget(self._message)
        self._message = None

    def refuse(self, error: TrigpointError) -> None:
        more = (
            " " + tr("{count} more are listed under Messages.", count=len(error.findings) - 1)
            if len(error.findings) > 1
            else ""
        )
        text = error.findings[0].text
        # The bar has one line; the remedy of a long message is under Messages.
        listed = error.findings[0].code != "refused" and len(text) > 100
        self.tell("refused", (text.split(". ")[0].rstrip(".") + "." if listed else text) + more)
        self.refused.emit(error)

    @contextmanager
    def guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.refuse(as_refusal(error))

    def guarded(self, action: Callable[..., object], *arguments: Any) -> Callable[..., None]:
        """A slot that reports errors in the message bar."""

        def slot(*more: Any) -> None:
            with self.guard():
                action(*arguments, *more)

        return slot

    def target(self, source: QgsCoordinateReferenceSystem) -> Target:
        return Target(source, QgsProject.instance().crs(), QgsProject.instance().transformContext())

    def zoom(
        self,
        places: np.ndarray,
        crs: QgsCoordinateReferenceSystem,
        around: np.ndarray | None = None,
        flash: bool = True,
    ) -> None:
        """Show `places`, with room for those `around` them."""
        places = places[np.isfinite(places).all(axis=1)]
        if not len(places):
            return self.tell("doubtful", tr("This has no place on the map."))
        everything = places if around is None else np.vstack([places, around[np.isfinite(around).all(axis=1)]])
        target = Target(crs, self.canvas.mapSettings().destinationCrs(), QgsProject.instance().transformContext())
        corners = [
            QgsPointXY(*everything[index].tolist())
            for index in (*everything.argmin(axis=0), *everything.argmax(axis=0))
        ]
        box = QgsRectangle(target.moved(QgsGeometry.fromMultiPointXY(corners)).boundingBox())
        if box.width() or box.height():
            box.grow(0.16 * max(box.width(), box.height()))
            self.canvas.setExtent(box)
        else:
            self.canvas.setCenter(box.center())
        self.canvas.refresh()
        if flash:
            points = [QgsPointXY(*place) for place in places[:200].tolist()]
            self.canvas.flashGeometries(
                [
                    target.moved(
                        QgsGeometry.fromPolylineXY(points) if len(points) == 2 else QgsGeometry.fromMultiPointXY(points)
                    )
                ]
            )

"""What happens to an algorithm's layers once Processing has loaded them into the project."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import ClassVar

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer

from ...solver.sheets.sheet import Sheet
from ..layers.groups import gather
from ..layers.styles import apply_style

LOADING_MS = 200  # Processing gives no sign after the last layer, so grouping waits this long after the first


class AfterLoading(QgsProcessingLayerPostProcessorInterface):
    # Processing does nothing, silently, with a post-processor that Python has let go of.
    _kept: ClassVar[list[AfterLoading]] = []

    def __init__(self, action: Callable[[QgsMapLayer], None]) -> None:
        super().__init__()
        self._action: Callable[[QgsMapLayer], None] | None = action
        still_waiting = [each for each in AfterLoading._kept if each._action is not None]
        AfterLoading._kept = [*still_waiting, self]

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        action = self._action
        self._action = None
        if action is not None:
            action(layer)


class LayerGroup:
    """Styles the layers of one run as they arrive, and groups them. The algorithm itself may be gone by then."""

    def __init__(self, title: str, input_layer_ids: Sequence[str], hidden_styles: Sequence[str]) -> None:
        self._title = title
        self._input_layer_ids = list(input_layer_ids)
        self._hidden_styles = tuple(hidden_styles)
        self._layer_ids: list[str] = []

    def add(self, sheet: Sheet, layer: QgsVectorLayer) -> None:
        apply_style(layer, sheet)
        if not self._layer_ids:
            # A lambda keeps this object alive, which a bound method would not.
            QTimer.singleShot(LOADING_MS, lambda: self._gather())
        self._layer_ids.append(layer.id())

    def _gather(self) -> None:
        gather(self._title, self._layer_ids, self._input_layer_ids, self._hidden_styles)

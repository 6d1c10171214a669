"""The part of the Design tab that describes the site to the optimiser: costs, obstacles and terrain."""

from __future__ import annotations

from collections.abc import Callable

from qgis.PyQt.QtWidgets import QVBoxLayout

from ...solver.language import tr
from ...solver.network.settings import Option, Settings
from ...solver.tools import plans
from ...solver.tools.tool import Request
from ..layers.inputs import Inputs
from ..layers.rasters import RasterSnapshot
from ..layers.reading import Snapshot
from .options import OptionControls
from .widgets import Filter, FoldingForm, LayerBox

_NUMBERS = {
    number.name: Option("", number.label, number.help, number.default, least=number.least, unit=number.unit)
    for number in (plans.LONGEST_SIGHT, plans.SETUP_COST, plans.SIGHT_COST, plans.EYE_HEIGHT)
}


class SiteForm(FoldingForm):
    def __init__(self, parent: QVBoxLayout) -> None:
        super().__init__(tr("Optimiser"), parent, collapsed=False)
        self.numbers = OptionControls(self)
        self.numbers.lay_out(self.form, _NUMBERS)
        self.obstacles = LayerBox(Filter.PolygonLayer)
        self.terrain = LayerBox(Filter.RasterLayer)
        for parameter, box in ((plans.OBSTACLES, self.obstacles), (plans.TERRAIN, self.terrain)):
            box.setToolTip(tr(parameter.help))
            self.form.insertRow(self.form.rowCount() - 1, tr(parameter.label), box)  # the eye height stays last

    def request_maker(self, inputs: Inputs, settings: Settings, measure: str) -> Callable[[], Request]:
        """Takes the controls now. The function that it gives reads the obstacles, in the background."""
        values = {**self.numbers.values(), plans.MEASURE.name: measure}
        if self.terrain.currentLayer() is not None:
            values[plans.TERRAIN.name] = RasterSnapshot(self.terrain.currentLayer()).reader(inputs.crs, inputs.context)
        obstacles = None
        if self.obstacles.currentLayer() is not None:
            obstacles = Snapshot(self.obstacles.currentLayer())

        def make_request() -> Request:
            if obstacles is not None:
                values[plans.OBSTACLES.name] = obstacles.shapes(inputs.crs, inputs.context)
            return Request(settings, inputs.network, values)

        return make_request

"""Switching a job's observations off and on.

In a table that Trigpoint made, the fields `use` and `reason` say so. For the user's own layers the job does.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import QgsVectorLayer

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.model import Use
from ...solver.network.settings import Settings
from ...solver.reading.switches import Keys, Switch
from ..layers.editing import LayerEditor
from ..layers.inputs import Inputs
from ..layers.switching_off import write_use
from .job import Job


class Wish(NamedTuple):
    switch: Switch
    off: bool


class Located(NamedTuple):
    """An observation in its layer as that is now. `earlier` are the job's switches that name it."""

    wish: Wish
    source: int
    feature_id: int
    stated_use: Use
    is_whole_row: bool  # and no fallback, so that `use` can say yes or no for it alone
    earlier: list[Switch]


def locate(wishes: Sequence[Wish], inputs: Inputs, settings: Settings) -> list[Located]:
    """In the background."""
    network = inputs.unsettled_network(settings).with_observed_coordinates()
    rows, keys = network.observations, Keys(network, inputs.observation_tables())
    measurements = Counter(zip(rows.source.tolist(), rows.row.tolist()))
    earlier = defaultdict(list)
    for switch in inputs.annotations.switches:
        earlier[keys.row(switch)].append(switch)
    located = []
    for wish in wishes:
        row = keys.row(wish.switch)
        if row is None:
            text = tr("The {name} has been deleted or changed since this result. Press Adjust first.")
            raise TrigpointError(text.format(name=wish.switch.key))
        source, feature_id = int(rows.source[row]), int(rows.row[row])
        is_whole_row = source >= 0 and measurements[source, feature_id] == 1 and not rows.fallback[row]
        now = Wish(keys.switch(row)._replace(reason=wish.switch.reason), wish.off)
        located.append(Located(now, source, feature_id, Use(rows.use[row]), is_whole_row, earlier[row]))
    return located


def still_there(inputs: Inputs, settings: Settings) -> list[Wish]:
    """Those of the job's switches whose observations the layers still have. In the background."""
    keys = Keys(inputs.unsettled_network(settings).with_observed_coordinates(), inputs.observation_tables())
    return [Wish(switch, off=True) for switch in inputs.annotations.switches if keys.row(switch) is not None]


def carry_out(job: Job, located: Sequence[Located], into_any_layer: bool = False) -> list[QgsVectorLayer]:
    """Gives the layers that now have unsaved edits for it. The last wish for an observation holds."""
    layers = job.observation_layers()
    reasons: dict[int, dict[int, str | None]] = defaultdict(dict)
    switches = list(job.record.switches)
    for each in {each.wish.switch[:2]: each for each in located}.values():
        switches = [switch for switch in switches if switch not in each.earlier]
        may_write = each.is_whole_row and (into_any_layer or bool(job.own_table(layers[each.source])))
        if each.wish.off and may_write and each.stated_use != Use.HOLD:
            reasons[each.source][each.feature_id] = each.wish.switch.reason
        elif each.wish.off:
            switches.append(each.wish.switch)
        elif each.stated_use == Use.NO:
            reasons[each.source][each.feature_id] = None
    for source, own_reasons in reasons.items():
        _write(job, layers[source], own_reasons)
    job.record.switches = switches
    return [layers[source] for source in reasons if layers[source].isModified()]


def _write(job: Job, layer: QgsVectorLayer, reasons: dict[int, str | None]) -> None:
    """Saved at once in Trigpoint's own table, unless the user is editing it."""
    saves = bool(job.own_table(layer)) and not layer.isEditable()
    write_use(LayerEditor(layer, points=False, mapping=job.mappings[layer.id()]), reasons)
    if saves and not layer.commitChanges():
        cause = " ".join(layer.commitErrors())
        layer.rollBack()
        raise TrigpointError(tr("The layer {name} could not be saved: {cause}", name=layer.name(), cause=cause))

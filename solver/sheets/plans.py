"""The sheets of a plan: the list to take into the field, and proposed or simulated observations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..adjustment.result import Result
from ..design.simulation import simulate
from ..language import tr
from ..network.model import OBSERVED_COORDINATES, Kind, Network, Observations, Use
from ..network.settings import Settings
from ..network.units import Units, metres_in, modulo
from .columns import set_column, sight_columns, value_units
from .networks import editable_observations
from .sheet import NONE, Column, Sheet, text


def field_list(plan: Result) -> Sheet:
    """What to measure, station by station and clockwise, with an empty `value` to fill in."""
    network = plan.network
    observations = network.observations
    east, north = (plan.positions[observations.ends[1], :2] - plan.positions[observations.station, :2]).T
    bearings = modulo(np.arctan2(east, north) - np.nan_to_num(plan.north[observations.station]))
    lengths = np.hypot(east, north)
    order = np.lexsort((observations.kind, bearings, observations.station))
    to_measure = (
        (observations.use != Use.NO)
        & ~observations.are(*OBSERVED_COORDINATES, Kind.PLUMB_NORTH)
        & ~observations.derived
    )
    rows = order[to_measure[order]]
    listed = observations.take(rows)
    unit_names = value_units(listed, network.units).names
    remarks = [_remark(unit, bearings[row], lengths[row], network.units) for row, unit in zip(rows, unit_names)]
    columns = [
        *sight_columns(network, listed),
        set_column(listed),
        Column("value", tr("Value"), np.full(len(rows), np.nan)),
        Column("remark", tr("Remark"), text(remarks)),
    ]
    return Sheet("table", tr("Field list"), NONE, columns)


def _remark(value_unit: str, bearing: float, length: float, units: Units) -> str:
    if not np.isfinite(length):  # a levelled point needs no position
        return value_unit
    return tr(
        "in {unit}; bearing about {bearing:.0f} {angle}, about {length:.0f} {length_unit} away",
        unit=value_unit,
        bearing=bearing / units.radians,
        angle=units.decimal_angle,
        length=length / metres_in(units.length),
        length_unit=units.length,
    )


def proposal_sheet(network: Network, added: Observations) -> Sheet:
    sheet = editable_observations(network.with_rows(added), network.points.coordinates[:, :2])
    return replace(sheet, style="proposal", title=tr("Proposed observations"))


def simulated_sheet(plan: Network, settings: Settings, seed: int) -> Sheet:
    sheet = editable_observations(simulate(plan, settings, seed), plan.points.coordinates[:, :2])
    return replace(sheet, title=tr("Simulated observations (seed {seed})", seed=seed), is_simulated=True)

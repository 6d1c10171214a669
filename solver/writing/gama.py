"""Writing a network as gama-local XML, with x north, y east, clockwise angles, gon and metres."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from html import escape

import numpy as np

from ..adjustment.model import needed_dimensions
from ..adjustment.start.values import start_values
from ..arrays import groups
from ..errors import TrigpointError
from ..geometry.equations import ANGULAR
from ..geometry.frames import frame_for
from ..geometry.plane import PlaneFrame
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..network.model import COORDINATE, VECTOR, Kind, Network, Observations, Role, Use
from ..network.settings import Settings
from ..network.units import GON, MILLIGON
from ..reading.exchange.gama import ELEMENTS
from ..sparse.graph import components

_NAMES = {kind: name for name, kind in ELEMENTS.items()} | {Kind.BEARING: "azimuth"}


def _tag(name: str, attributes: dict[str, object], end: str = "/>") -> str:
    pairs = (f' {key}="{_escaped(str(value))}"' for key, value in attributes.items() if value is not None)
    return f"<{name}{''.join(pairs)}{end}\n"


def _escaped(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", escape(text)).replace("\n", "&#10;").replace("\t", "&#9;")


def gama_text(network: Network, settings: Settings) -> tuple[str, list[str]]:
    """The file, and warnings about what the format cannot carry."""
    network = network.with_observed_coordinates()
    frame, use = frame_for(network, settings), network.observations.use
    if held := [network.describe(row) for row in np.flatnonzero(use == Use.HOLD)]:
        raise TrigpointError(
            tr(
                "Gama's format cannot hold an observation exactly: {names}. Set use = yes for the export.",
                names=listing(held),
            )
        )
    if frame.name == "ellipsoid":
        raise TrigpointError(
            tr(
                "Gama adjusts in a plane, and would take these ground values for grid values. Choose “already on the grid, or local” to export them as they are."
            )
        )
    warnings = (
        [tr("{count} observations that are switched off are not written.", count=int(off))]
        if (off := (use == Use.NO).sum())
        else []
    )
    network = network.keeping(np.flatnonzero(use != Use.NO))
    if np.isnan(network.observations.value).any():
        raise TrigpointError(tr("Gama's format needs a value for every observation. Enter or simulate them first."))
    if np.isnan(network.observations.sd).any():
        network = network.with_observations(
            sd=standard_deviations(network.observations, start_values(network, frame, settings).positions, settings)
        )
    parts = [
        '<?xml version="1.0" encoding="UTF-8"?>\n<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">\n',
        '<network axes-xy="ne" angles="left-handed">\n',
        f"<description>{_escaped(network.title)}</description>\n",
        _tag(
            "parameters",
            {
                "sigma-apr": 1,
                "conf-pr": settings.confidence / 100,
                "sigma-act": settings.sigma or network.sigma or "aposteriori",
            },
        ),
        "<points-observations>\n",
        *_points(network, frame),
        *_clusters(network),
        "</points-observations>\n</network>\n</gama-local>\n",
    ]
    return "".join(parts), warnings


def _points(network: Network, frame: PlaneFrame) -> Iterator[str]:
    points = network.points
    needed = needed_dimensions(network.observations, len(points))
    role = np.where((points.role == Role.FIXED) & ~points.given, Role.NEW, points.role)
    for dimension in range(2):  # Gama adjusts free only on points that are marked
        if (role[needed[:, dimension], dimension] == Role.NEW).all() and (network.observations.target >= 0).all():
            role[:, dimension] = Role.DATUM
    for name, position, roles, wanted in zip(
        points.ids, frame.to_positions(points.coordinates).tolist(), role.tolist(), needed
    ):
        east, north, height = (None if math.isnan(value) else value for value in position)
        fixed = "".join(letters for letters, each in zip(("xy", "z"), roles) if each == Role.FIXED)
        adjusted = "".join(
            letters.upper() if each == Role.DATUM else letters
            for letters, each, used in zip(("xy", "z"), roles, wanted)
            if used and each != Role.FIXED
        )
        yield _tag(
            "point", {"id": name, "x": north, "y": east, "z": height, "fix": fixed or None, "adj": adjusted or None}
        )


def _bundled(rows: Observations) -> np.ndarray:
    """A key for the rows that form one element: a set, a vector's components, or a point's coordinates."""
    keys = []
    seen: dict[tuple[int, ...], int] = {}
    for index, (kind, station, target, number) in enumerate(
        zip(*(each.tolist() for each in (rows.kind, rows.station, rows.target, rows.set)))
    ):
        if kind >= Kind.DX:
            seen[kind, station, target] = number = seen.get((kind, station, target), -1) + 1
        keys.append(
            (1, station, number, 0)
            if kind == Kind.DIRECTION
            else (2, station, target, number)
            if kind >= Kind.DX
            else (0, index, 0, 0)
        )
    first: dict[tuple[int, ...], int] = {}
    return np.array([first.setdefault(key, index) for index, key in enumerate(keys)], np.int64)


def _clusters(network: Network) -> Iterator[str]:
    rows, ids = network.observations, network.points.ids
    element = _bundled(rows)
    label = components(len(rows), np.hstack([network.correlations.pairs, [element, np.arange(len(rows))]]))
    scale = np.where(ANGULAR[rows.kind], MILLIGON / 10, 1e-3)
    links = {
        int(label[network.correlations.pairs[0, each[0]]]): each
        for each in groups(label[network.correlations.pairs[0]])
    }
    for members in groups(label):
        kinds = set(rows.kind[members].tolist())
        name = next(
            (
                tag
                for tag, own in (
                    ("vectors", VECTOR),
                    ("coordinates", COORDINATE),
                    ("height-differences", (Kind.HEIGHT_DIFFERENCE,)),
                )
                if kinds <= set(own)
            ),
            "obs",
        )
        directions = members[rows.kind[members] == Kind.DIRECTION]
        if name == "obs" and (max(kinds) >= Kind.DX or len(set(element[directions].tolist())) > 1):
            raise TrigpointError(
                tr(
                    "Gama's format cannot carry the correlations of {name}. Split that block.",
                    name=network.describe(members[0]),
                )
            )
        yield _tag(name, {"from": ids[rows.station[directions[0]]] if len(directions) else None}, ">")
        if name in ("vectors", "coordinates"):
            members = members[np.lexsort((np.array([1, 0, 2])[(rows.kind[members] - Kind.DX) % 3], element[members]))]
            yield from (_joined(network, members[each]) for each in groups(element[members]))
        else:
            yield from (_sight(network, row, float(scale[row])) for row in members.tolist())
        linked = links.get(int(label[members[0]]), np.zeros(0, np.int64))
        if len(linked) or name in ("vectors", "coordinates"):
            yield _covariance(network, members, linked, rows.sd[members] / scale[members])
        yield f"</{name}>\n"


def _sight(network: Network, row: int, scale: float) -> str:
    rows, ids = network.observations, network.points.ids
    kind = Kind(rows.kind[row])
    attributes: dict[str, object] = {} if kind == Kind.DIRECTION else {"from": ids[rows.station[row]]}
    attributes |= (
        {"bs": ids[rows.backsight[row]], "fs": ids[rows.target[row]]}
        if kind == Kind.ANGLE
        else {"to": ids[rows.target[row]]}
    )
    attributes |= {
        "val": float(rows.value[row] % math.tau / GON if ANGULAR[kind] else rows.value[row]),
        "stdev": float(rows.sd[row] / scale),
    }
    if kind in (Kind.SLOPE_DISTANCE, Kind.ZENITH):
        attributes |= {
            "from_dh": float(rows.instrument_height[row]) or None,
            "to_dh": float(rows.target_height[row]) or None,
        }
    return _tag(_NAMES[kind], attributes)


def _joined(network: Network, members: np.ndarray) -> str:
    rows, ids, first = network.observations, network.points.ids, members[0]
    values = {
        "yxz"[(kind - Kind.DX) % 3]: value
        for kind, value in zip(rows.kind[members].tolist(), rows.value[members].tolist())
    }
    if ("x" in values) != ("y" in values) or (rows.target[first] >= 0 and len(values) < 3):
        raise TrigpointError(
            tr(
                "Gama's format needs all components of {name}. Switch them on or off together.",
                name=network.describe(first),
            )
        )
    if rows.target[first] < 0:
        return _tag("point", {"id": ids[rows.station[first]], **values})
    heights = {
        "from_dh": float(rows.instrument_height[first]) or None,
        "to_dh": float(rows.target_height[first]) or None,
    }
    return _tag(
        "vec",
        {
            "from": ids[rows.station[first]],
            "to": ids[rows.target[first]],
            **{f"d{key}": value for key, value in values.items()},
            **heights,
        },
    )


def _covariance(network: Network, members: np.ndarray, linked: np.ndarray, sd: np.ndarray) -> str:
    order = np.argsort(members)
    low, high = np.sort(order[np.searchsorted(members[order], network.correlations.pairs[:, linked])], axis=0)
    band = int((high - low).max(initial=0))
    banded = np.zeros((len(members), band + 1))
    banded[:, 0] = sd**2
    banded[low, high - low] = network.correlations.coefficient[linked] * sd[low] * sd[high]
    lines = (" ".join(map(repr, values[: len(members) - row])) for row, values in enumerate(banded.tolist()))
    return _tag("cov-mat", {"dim": len(members), "band": band}, ">") + "\n".join(lines) + "\n</cov-mat>\n"

"""Writing a network as gama-local XML, with x north, y east, clockwise angles, gon and metres."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from html import escape
from typing import NamedTuple

import numpy as np

from ..adjustment.antennas import with_vector_weights
from ..adjustment.leverage import leverage
from ..adjustment.model import needed_dimensions
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..adjustment.start.values import start_values
from ..arrays import groups
from ..errors import TrigpointError
from ..geometry.equations import ANGULAR
from ..geometry.frames import frame_for
from ..geometry.plane import PlaneFrame
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..network.model import COORDINATE, VECTOR, Correlations, Kind, Network, Observations, Role, Use
from ..network.plumb_sights import plumb_sights
from ..network.settings import Settings
from ..network.units import GON
from ..reading.exchange.gama.schema import CENTESIMAL_SECOND, ELEMENTS
from ..sparse.graph import components

_ELEMENT_NAMES = {kind: name for name, kind in ELEMENTS.items()} | {Kind.BEARING: "azimuth"}
_AXIS_OF = {Kind.DX: "y", Kind.DY: "x", Kind.DZ: "z", Kind.EAST: "y", Kind.NORTH: "x", Kind.HEIGHT: "z"}
_FORBIDDEN_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
LIMIT_MARGIN = 10  # times the largest correction: Gama orients a set in its own way, and so finds other misclosures

Attributes = Mapping[str, object]  # those that are None are not written


class GamaFile(NamedTuple):
    text: str
    warnings: list[str]  # about what the format cannot carry


class _Approximation(NamedTuple):
    """`limit` is the largest misclosure that Gama is to accept, in millimetres, where its own metre is too little."""

    positions: np.ndarray
    sigma: str
    limit: int | None = None


def gama_text(network: Network, settings: Settings) -> GamaFile:
    network = network.with_observed_coordinates()
    frame = frame_for(network, settings)
    _refuse_holds(network)
    _refuse_ground_values(frame)
    _refuse_plumb_lines(network, settings)
    network = _in_gama_types(network)
    switched_off = network.observations.use == Use.NO
    warnings = []
    if switched_off.any():
        count = int(switched_off.sum())
        warnings.append(tr("{count} observations that are switched off are not written.", count=count))
    network = network.keeping(np.flatnonzero(~switched_off))
    if np.isnan(network.observations.value).any():
        raise TrigpointError(tr("Gama's format needs a value for every observation. Enter or simulate them first."))
    try:
        result = solve(network, settings)
    except TrigpointError as error:
        text = tr("The network cannot be adjusted, so its coordinates are written as given. {cause}")
        warnings.append(text.format(cause=error.findings[0].text))
        positions = frame.to_positions(network.points.coordinates)
        sigma = settings.sigma or network.sigma
        approximation = _Approximation(positions, "apriori" if sigma in ("apriori", "tested") else "aposteriori")
    else:
        warnings += dict.fromkeys(reason for _, reason in result.left_out)
        approximation = _approximation_from(result)
    network = _with_every_sd(network, frame, settings)
    return GamaFile("".join(_document(network, approximation, settings)), warnings)


def _approximation_from(result: Result) -> _Approximation:
    """Gama drops each observation that misses the approximate coordinates by over a metre, and finds few start values
    itself. So it gets the adjusted coordinates, and a limit that even a blunder stays within.
    """
    solution = result.solution
    positions = np.where(np.isnan(result.positions), solution.given, result.positions)
    misses = np.abs(solution.misclosure) * leverage(solution.observations, solution.estimate.positions)
    is_apriori = result.sigma_choice == "apriori" or (result.sigma_choice == "tested" and not result.aposteriori)
    limit = math.ceil(LIMIT_MARGIN * misses.max())
    return _Approximation(positions, "apriori" if is_apriori else "aposteriori", limit * 1000 if limit > 1 else None)


def _refuse_plumb_lines(network: Network, settings: Settings) -> None:
    rows = np.flatnonzero(plumb_sights(network.observations, settings).joining)
    if len(rows):
        text = tr(
            "Gama cannot adjust a plumb line or a plumb sight: {names}. Set use = no for the export.",
            names=listing([network.describe(row) for row in rows]),
        )
        raise TrigpointError(text)


def _in_gama_types(network: Network) -> Network:
    """In the plane, all level lengths are alike, and so are both norths and both heights."""
    rows = network.observations.in_plain_types()
    kind = np.where(rows.kind == Kind.ELLIPSOIDAL_HEIGHT, np.int8(Kind.HEIGHT), rows.kind)
    signs = np.where(network.observations.kind == Kind.VERTICAL_ANGLE, -1, 1)
    pairs, coefficients = network.correlations.pairs, network.correlations.coefficient
    correlations = Correlations(pairs, coefficients * signs[pairs].prod(axis=0))
    return replace(network, observations=replace(rows, kind=kind), correlations=correlations)


def _refuse_holds(network: Network) -> None:
    held = [network.describe(row) for row in np.flatnonzero(network.observations.use == Use.HOLD)]
    if held:
        text = tr(
            "Gama's format cannot hold an observation exactly: {names}. Set use = yes for the export.",
            names=listing(held),
        )
        raise TrigpointError(text)


def _refuse_ground_values(frame: PlaneFrame) -> None:
    if frame.name == "ellipsoid":
        text = tr(
            "Gama adjusts in a plane, and would take these ground values for grid values. Choose “already on the grid, or local” to export them as they are."
        )
        raise TrigpointError(text)


def _with_every_sd(network: Network, frame: PlaneFrame, settings: Settings) -> Network:
    """The instrument's precision is written out, since Gama models it differently."""
    rows = network.observations
    if not np.isnan(rows.sd).any() and (rows.variance_scale == 1).all() and not rows.are(*VECTOR).any():
        return network
    positions = start_values(network, frame, settings).positions
    network = with_vector_weights(network, frame, settings, positions)
    sd = standard_deviations(network.observations, positions, settings)
    return network.with_observations(sd=sd, variance_scale=np.ones(len(sd)))


def _document(network: Network, approximation: _Approximation, settings: Settings) -> Iterator[str]:
    parameters = {"sigma-apr": 1, "conf-pr": settings.confidence / 100, "sigma-act": approximation.sigma}
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">\n'
    yield '<network axes-xy="ne" angles="left-handed">\n'
    yield f"<description>{_escaped(network.title)}</description>\n"
    yield _element("parameters", {**parameters, "tol-abs": approximation.limit})
    yield "<points-observations>\n"
    yield from _points(network, approximation.positions)
    yield from _clusters(network)
    yield "</points-observations>\n</network>\n</gama-local>\n"


def _element(name: str, attributes: Attributes) -> str:
    return f"<{name}{_attribute_text(attributes)}/>\n"


def _opening_tag(name: str, attributes: Attributes) -> str:
    return f"<{name}{_attribute_text(attributes)}>\n"


def _attribute_text(attributes: Attributes) -> str:
    return "".join(f' {key}="{_escaped(str(value))}"' for key, value in attributes.items() if value is not None)


def _escaped(text: str) -> str:
    return _FORBIDDEN_IN_XML.sub(" ", escape(text)).replace("\n", "&#10;").replace("\t", "&#9;")


def _points(network: Network, positions: np.ndarray) -> Iterator[str]:
    points = network.points
    needed = needed_dimensions(network.observations, len(points))
    roles = _roles(network, needed).tolist()
    for point, position in enumerate(positions.tolist()):
        east, north, height = (None if math.isnan(value) else value for value in position)
        fixed = adjusted = ""
        for letters, role, is_needed in zip(("xy", "z"), roles[point], needed[point]):
            if role == Role.FIXED:
                fixed += letters
            elif is_needed and role == Role.DATUM:
                adjusted += letters.upper()
            elif is_needed:
                adjusted += letters
        place = {"x": north, "y": east, "z": height}
        yield _element("point", {"id": points.ids[point], **place, "fix": fixed or None, "adj": adjusted or None})


def _roles(network: Network, needed: np.ndarray) -> np.ndarray:
    """Gama adjusts free only on points that are marked, so all are marked where nothing else gives a datum."""
    points = network.points
    roles = np.where((points.role == Role.FIXED) & ~points.given, Role.NEW, points.role)
    if network.observations.are(*COORDINATE).any():
        return roles
    for dimension in range(2):
        if (roles[needed[:, dimension], dimension] == Role.NEW).all():
            roles[:, dimension] = Role.DATUM
    return roles


def _bundles(observations: Observations) -> np.ndarray:
    """For each row, the first of those that belong with it: in a set, in a vector, or as one point's coordinates."""
    bundles = np.arange(len(observations))
    first_rows: dict[tuple[str, int, int, int], int] = {}
    repeats: Counter[tuple[int, int, int]] = Counter()
    columns = (observations.kind, observations.station, observations.target, observations.set)
    for row, (kind, station, target, set_number) in enumerate(zip(*(column.tolist() for column in columns))):
        if kind == Kind.DIRECTION:
            bundles[row] = first_rows.setdefault(("set", station, -1, set_number), row)
        elif kind in _AXIS_OF:  # of a repeated vector, the second dx belongs with the second dy
            repeats[kind, station, target] += 1
            bundles[row] = first_rows.setdefault(("components", station, target, repeats[kind, station, target]), row)
    return bundles


def _clusters(network: Network) -> Iterator[str]:
    """Rows that are bundled or correlated share a cluster."""
    count = len(network.observations)
    bundles = _bundles(network.observations)
    correlated = network.correlations.pairs
    cluster_of_row = components(count, np.hstack([correlated, [bundles, np.arange(count)]]))
    cluster_of_pair = cluster_of_row[correlated[0]]
    pairs_in = {cluster_of_pair[pairs[0]]: pairs for pairs in groups(cluster_of_pair)}
    no_pairs = np.zeros(0, np.int64)
    for rows in groups(cluster_of_row):
        yield from _cluster(network, rows, bundles, pairs_in.get(cluster_of_row[rows[0]], no_pairs))


def _cluster(network: Network, rows: np.ndarray, bundles: np.ndarray, pairs: np.ndarray) -> Iterator[str]:
    """`pairs` are the indices of its correlations."""
    kinds = set(network.observations.kind[rows].tolist())
    if kinds <= set(VECTOR):
        return _cluster_of_components("vectors", network, rows, bundles, pairs)
    if kinds <= set(COORDINATE):
        return _cluster_of_components("coordinates", network, rows, bundles, pairs)
    if kinds == {Kind.HEIGHT_DIFFERENCE}:
        return _cluster_of_sights("height-differences", network, rows, pairs)
    sets = set(bundles[_directions(network, rows)].tolist())
    if len(sets) > 1 or not kinds.isdisjoint(_AXIS_OF):
        text = tr(
            "Gama's format cannot carry the correlations of {name}. Split that block.", name=network.describe(rows[0])
        )
        raise TrigpointError(text)
    return _cluster_of_sights("obs", network, rows, pairs)


def _directions(network: Network, rows: np.ndarray) -> np.ndarray:
    return rows[network.observations.kind[rows] == Kind.DIRECTION]


def _cluster_of_sights(name: str, network: Network, rows: np.ndarray, pairs: np.ndarray) -> Iterator[str]:
    directions = _directions(network, rows)
    station = None
    if len(directions):
        station = network.points.ids[network.observations.station[directions[0]]]
    yield _opening_tag(name, {"from": station})
    for row in rows.tolist():
        yield _sight(network, row)
    if len(pairs):
        yield _covariance(network, rows, pairs)
    yield f"</{name}>\n"


def _cluster_of_components(
    name: str, network: Network, rows: np.ndarray, bundles: np.ndarray, pairs: np.ndarray
) -> Iterator[str]:
    """The covariance matrix follows the elements, and within each of them x, y and z."""
    axes = [_AXIS_OF[kind] for kind in network.observations.kind[rows].tolist()]
    rows = rows[np.lexsort((axes, bundles[rows]))]
    yield _opening_tag(name, {})
    for places in groups(bundles[rows]):
        yield _vector_or_point(network, rows[places])
    yield _covariance(network, rows, pairs)
    yield f"</{name}>\n"


def _sight(network: Network, row: int) -> str:
    observations, ids = network.observations, network.points.ids
    kind = Kind(observations.kind[row])
    attributes: dict[str, object] = {}
    if kind != Kind.DIRECTION:  # a direction has the station of its cluster
        attributes["from"] = ids[observations.station[row]]
    if kind == Kind.ANGLE:
        attributes["bs"] = ids[observations.backsight[row]]
        attributes["fs"] = ids[observations.target[row]]
    else:
        attributes["to"] = ids[observations.target[row]]
    value = float(observations.value[row])
    attributes["val"] = value % math.tau / GON if ANGULAR[kind] else value
    attributes["stdev"] = _written_sd(observations, row)
    if kind in (Kind.SLOPE_DISTANCE, Kind.ZENITH):
        attributes.update(_heights_above_marks(observations, row))
    return _element(_ELEMENT_NAMES[kind], attributes)


def _written_sd(observations: Observations, row: int) -> float:
    unit = CENTESIMAL_SECOND if ANGULAR[observations.kind[row]] else 1e-3
    return float(observations.sd[row]) / unit


def _heights_above_marks(observations: Observations, row: int) -> Attributes:
    return {
        "from_dh": float(observations.instrument_height[row]) or None,
        "to_dh": float(observations.target_height[row]) or None,
    }


def _vector_or_point(network: Network, rows: np.ndarray) -> str:
    observations, ids = network.observations, network.points.ids
    first = rows[0]
    is_vector = observations.kind[first] in VECTOR
    values = {_AXIS_OF[observations.kind[row]]: float(observations.value[row]) for row in rows}
    allowed = ["xyz"] if is_vector else ["xyz", "xy", "z"]
    if "".join(values) not in allowed:
        text = tr(
            "Gama's format needs all components of {name}. Switch them on or off together.",
            name=network.describe(first),
        )
        raise TrigpointError(text)
    station = ids[observations.station[first]]
    if not is_vector:
        return _element("point", {"id": station, **values})
    ends = {"from": station, "to": ids[observations.target[first]]}
    differences = {f"d{axis}": value for axis, value in values.items()}
    return _element("vec", {**ends, **differences, **_heights_above_marks(observations, first)})


def _covariance(network: Network, rows: np.ndarray, pairs: np.ndarray) -> str:
    """Of `rows` in their order: each line runs from the diagonal to the edge of the band."""
    size = len(rows)
    sd = np.array([_written_sd(network.observations, row) for row in rows])
    order = np.argsort(rows)
    places = order[np.searchsorted(rows[order], network.correlations.pairs[:, pairs])]
    earlier, later = np.sort(places, axis=0)
    band = int((later - earlier).max(initial=0))
    banded = np.zeros((size, band + 1))
    banded[:, 0] = sd**2
    banded[earlier, later - earlier] = network.correlations.coefficient[pairs] * sd[earlier] * sd[later]
    lines = [" ".join(map(repr, values[: size - place])) for place, values in enumerate(banded.tolist())]
    return _opening_tag("cov-mat", {"dim": size, "band": band}) + "\n".join(lines) + "\n</cov-mat>\n"

"""A network as a STAR*NET data file: what that can say, what it cannot, and what its project must say."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from ..adjustment.antennas import with_vector_weights
from ..adjustment.solve import solve
from ..errors import TrigpointError
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.equations import EQUATIONS, NEEDS
from ..geometry.frames import frame_for, with_geoid
from ..geometry.plane import PlaneFrame
from ..geometry.projection import projection_of
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..network.model import VECTOR, Kind, Network, Role, Use
from ..network.settings import GNSS_FRAME, OPTIONS, Settings
from ..reading.exchange.starnet.reduction import FLAT_EARTH
from .starnet_lines import WRITTEN_KINDS, Naming, data_lines, vector_rows

LONGEST_NAME = 15  # letters that STAR*NET 6 allows
LEVEL_GEOID = 5e-5  # metres; geoid heights that differ by less are written as one value


class StarnetFile(NamedTuple):
    text: str
    warnings: list[str]  # about what the format cannot carry


def starnet_text(network: Network, settings: Settings) -> StarnetFile:
    network = with_geoid(network, settings)
    frame = frame_for(network, settings)
    _refuse_other_axes(network)
    network = replace(network, observations=network.observations.as_zenith_angles())
    network, warnings = _without_unwritten_rows(network)
    _refuse_rows(network, frame)
    positions = _positions(network, frame, settings, warnings)
    network = _with_every_sd(network, frame, positions, settings)
    if isinstance(frame, EllipsoidFrame):
        network = _from_mark_to_mark_on_the_grid(network, frame, positions, warnings)
        refraction = np.where(
            np.isnan(network.observations.refraction), settings.refraction, network.observations.refraction
        )
    else:
        network = network.with_observations(kind=_as_bearings(network))
        refraction = np.full(len(network.observations), FLAT_EARTH)
    network = network.with_observations(refraction=refraction)
    naming = Naming(network)
    project = _project_options(network, frame, positions, settings)
    warnings += [*naming.warnings(LONGEST_NAME), *_lost_settings(network, settings)]
    if isinstance(frame, EllipsoidFrame):
        warnings.append(tr("A data file cannot name its grid or its geoid.") + " " + project)
    lines = data_lines(network, naming, frame.to_coordinates(positions), [network.title, project])
    return StarnetFile("".join(f"{line}\n" for line in lines), warnings)


def _refuse_other_axes(network: Network) -> None:
    if network.units.geographic or (network.crs and projection_of(network.crs).axes != ((1, 0), (0, 1))):
        raise TrigpointError(
            tr("STAR*NET needs north and east on a grid, and this CRS has other axes. Reproject the points first.")
        )


def _without_unwritten_rows(network: Network) -> tuple[Network, list[str]]:
    """A row that is switched off is marked as free, where its line has a place for that mark."""
    rows = network.observations
    has_place = rows.are(*WRITTEN_KINDS) & ~rows.are(*VECTOR) & (rows.target >= 0) & np.isfinite(rows.value)
    unwritten = (rows.use == Use.NO) & ~has_place
    text = tr("{count} observations that are switched off are not written.", count=int(unwritten.sum()))
    return network.keeping(np.flatnonzero(~unwritten)), [text] if unwritten.any() else []


def _refuse_rows(network: Network, frame: PlaneFrame) -> None:
    rows = network.observations

    def refuse(wrong: np.ndarray, text: str) -> None:
        if wrong.any():
            raise TrigpointError(text.format(names=listing([network.describe(row) for row in np.flatnonzero(wrong)])))

    refuse(np.isnan(rows.value), tr("These observations have no value: {names}."))
    refuse(~rows.are(*WRITTEN_KINDS), tr("STAR*NET has no line for these: {names}. Set use = no for the export."))
    components = rows.are(*VECTOR)
    if not isinstance(frame, EllipsoidFrame):
        text = tr(
            "STAR*NET takes vectors only on the earth's axes, in a grid job: {names}. Set use = no for the export."
        )
        refuse(components, text)
    vector_of = np.full(len(rows), -1)
    for number, own in enumerate(vector_rows(rows)):
        vector_of[own] = number
    text = tr("STAR*NET takes only whole vectors, and cannot hold them: {names}. Use all three components, or none.")
    refuse(components & ((vector_of < 0) | (rows.use == Use.HOLD)), text)
    if (network.points.correlation[network.points.role[:, 0] == Role.WEIGHTED] != 0).any():
        raise TrigpointError(
            tr("STAR*NET has no correlations between a point's coordinates. Remove them for the export.")
        )
    first, second = vector_of[network.correlations.pairs]
    correlated = np.zeros(len(rows), bool)
    correlated[network.correlations.pairs[:, (first < 0) | (first != second)]] = True
    refuse(correlated, tr("STAR*NET has correlations only within a vector: {names}. Empty their field block."))


def _positions(network: Network, frame: PlaneFrame, settings: Settings, warnings: list[str]) -> np.ndarray:
    """The adjusted ones, from which the adjustment takes its weights too; else the given ones."""
    given = frame.to_positions(network.known_coordinates())
    try:
        result = solve(network, settings)
    except TrigpointError as error:
        text = tr("The network cannot be adjusted, so its coordinates are written as given. {cause}")
        warnings.append(text.format(cause=error.findings[0].text))
        return given
    warnings += dict.fromkeys(reason for _, reason in result.left_out)
    return np.where(np.isnan(result.positions), given, result.positions)


def _with_every_sd(network: Network, frame: PlaneFrame, positions: np.ndarray, settings: Settings) -> Network:
    """The instrument's precision is written out, since STAR*NET models it differently. NaN stays for unplaced ends."""
    network = with_vector_weights(network, frame, settings, positions)
    return network.with_observations(sd=standard_deviations(network.observations, positions, settings))


def _as_bearings(network: Network) -> np.ndarray:
    kind = network.observations.kind
    return np.where(kind == Kind.AZIMUTH, np.int8(Kind.BEARING), kind)


def _from_mark_to_mark_on_the_grid(
    network: Network, frame: EllipsoidFrame, positions: np.ndarray, warnings: list[str]
) -> Network:
    """A B line is a grid bearing, and a G1 line has no antenna heights."""
    rows, place = network.observations, frame.place(positions)
    changed = rows.are(Kind.AZIMUTH) | (rows.are(*VECTOR) & ((rows.instrument_height != 0) | (rows.target_height != 0)))
    if not changed.any():
        return network
    zeros = np.zeros(len(rows))
    plain = network.with_observations(kind=_as_bearings(network), instrument_height=zeros, target_height=zeros)
    value, no_parameters = rows.value.copy(), dict.fromkeys(GNSS_FRAME, 0.0)
    for kind in np.unique(rows.kind[changed]).tolist():
        chosen = np.flatnonzero(changed & (rows.kind == kind))
        before, after = rows.take(chosen), plain.observations.take(chosen)
        with np.errstate(divide="ignore", invalid="ignore"):
            computed = [
                EQUATIONS[Kind(each.kind[0])].compute(place, each, no_parameters).value for each in (before, after)
            ]
        value[chosen] += computed[1] - computed[0]
    if np.isnan(value).any():
        names = listing([network.describe(row) for row in np.flatnonzero(np.isnan(value))])
        raise TrigpointError(
            tr("These cannot be reduced without a position: {names}. Give their points one.", names=names)
        )
    warnings.append(tr("Azimuths are written as grid bearings, and vectors from mark to mark."))
    return network.with_observations(kind=plain.observations.kind, value=value)


def _project_options(network: Network, frame: PlaneFrame, positions: np.ndarray, settings: Settings) -> str:
    """Those that no inline option can set."""
    needs_position, needs_height = NEEDS[network.observations.kind].any(axis=0)
    kind = "Lev" if not needs_position else "3D" if needs_height else "2D"
    if not isinstance(frame, EllipsoidFrame):
        return tr("Use it in a local project of the type {kind}, with the scale factor 1.", kind=kind)
    text = tr("Use it in a project of the type {kind} on the grid {crs}", kind=kind, crs=frame.projection.name)
    geoid = frame.geoid_heights(positions)[np.unique(network.observations.ends)]
    geoid = geoid[np.isfinite(geoid)]
    lowest = highest = 0.0
    if len(geoid):
        lowest, highest = float(geoid.min()), float(geoid.max())
        text += tr(", with the geoid height {height:.10g} m", height=round((lowest + highest) / 2, 4))
    else:  # a grid has none for points without a position
        text += tr(", with a geoid model")
    if not needs_height or settings.project_height is not None:
        text += tr(" and the project elevation {height:.3f} m", height=frame.project_height)
    text += "."
    if highest - lowest >= LEVEL_GEOID:
        text += " " + tr(
            "The points' geoid heights run from {lowest:.4f} to {highest:.4f} m. With one value, heights from GNSS "
            "can differ by {spread:.1f} mm; if that is too much, use a geoid model there.",
            lowest=lowest,
            highest=highest,
            spread=1000 * (highest - lowest),
        )
    return text


def _lost_settings(network: Network, settings: Settings) -> list[str]:
    names = [each.name for each in fields(settings) if each.name.startswith("estimate_")] + ["snoop", "robust"]
    chosen = [f"“{tr(OPTIONS[name].label)}”" for name in names if getattr(settings, name)]
    warnings = []
    if chosen:
        warnings.append(
            tr("A data file cannot carry these settings, so its result differs: {names}.", names=listing(chosen))
        )
    points = network.points
    if settings.deflections or np.nan_to_num(points.deflection).any():
        warnings.append(tr("A data file cannot carry deflections of the vertical, so its result differs."))
    is_controlled = np.isin(points.role, (Role.FIXED, Role.WEIGHTED)).any() or (network.observations.target < 0).any()
    if (points.role == Role.DATUM).any() or not is_controlled:
        warnings.append(
            tr("STAR*NET adjusts no free network, and knows no datum points. Fix a point and a bearing there.")
        )
    return warnings

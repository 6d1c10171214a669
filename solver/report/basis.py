"""What a result rests on: its source files, its reference system, and its settings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..adjustment.result import Result
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.projection import datum_names, projection_of
from ..geometry.scale_factors import scale_factors
from ..language import tr
from ..network.model import HEADINGS, LENGTH, PLUMB, VECTOR, VERTICALS, Kind, Network
from ..network.settings import OPTIONS, SECTIONS, Option, options_in
from ..sheets.ground import middle_point, placed_points
from ..sheets.setups import NEED_HEIGHTS
from ..version import VERSION
from . import earth, words
from .blocks import Block, Fact, Facts, Grid, GridColumn, Heading, angle_text
from .ground import combined_factor_text, scale_facts

LONGEST_DESCRIPTION = 600  # letters; a Gama file's description can run to pages
# Settings that bear on these observations alone.
_ONLY_FOR = {
    "distance_mm": LENGTH,
    "distance_ppm": LENGTH,
    "direction_seconds": HEADINGS,
    "zenith_seconds": (*VERTICALS, *PLUMB),
    "height_mm": NEED_HEIGHTS,
    "levelling_mm": (Kind.HEIGHT_DIFFERENCE,),
    "gnss_mm": VECTOR,
    "gnss_ppm": VECTOR,
    "gnss_variance_scale": VECTOR,
    "gnss_centring_mm": VECTOR,
    "gnss_height_mm": VECTOR,
    "plumb_mm": PLUMB,
}


def basis_blocks(result: Result) -> Iterator[Block]:
    yield Heading(tr("Source files"))
    yield source_files(result.network)
    yield Heading(tr("Reference system"))
    yield Facts(reference_facts(result))
    yield Heading(tr("Basis"))
    yield Facts(_computation_facts(result))
    if earth.has_many_parameters(result):
        yield Heading(tr("Extra unknowns"))
        yield Facts([Fact(*each) for each in earth.parameter_facts(result)])


def source_files(network: Network) -> Block:
    if not network.files:
        names = dict.fromkeys(name for name in (network.point_source, *network.sources) if name)
        return tr("Read from {names}; no checksums were taken.", names=", ".join(names))
    names_and_checksums = [
        GridColumn(tr("File"), [file.name for file in network.files]),
        GridColumn(tr("Checksum (SHA-256)"), [file.checksum for file in network.files]),
        GridColumn(tr("Remark"), [file.remark for file in network.files]),
    ]
    return Grid(names_and_checksums)


def crs_text(network: Network) -> str:
    return projection_of(network.crs).name if network.crs else tr("none")


def reference_facts(result: Result) -> list[Fact]:
    network = result.network
    facts = [Fact(tr("CRS"), crs_text(network))]
    if network.crs:
        geodetic, vertical = datum_names(network.crs)
        facts += [Fact(tr("Geodetic datum"), geodetic), Fact(tr("Height datum"), vertical)]
    facts += [Fact(tr("Frame"), words.frame_text(result)), Fact(tr("Units"), words.units_text(network.units))]
    if isinstance(result.frame, EllipsoidFrame):
        geoid = result.frame.geoid
        facts += [Fact(tr("Geoid"), earth.geoid_text(geoid)), Fact(tr("Plumb lines"), earth.deflections_text(geoid))]
        if len(placed_points(result)) and not network.units.geographic:
            facts += _site_facts(result, result.frame)
    return [fact for fact in facts if fact.value]


def _site_facts(result: Result, frame: EllipsoidFrame) -> list[Fact]:
    point = middle_point(result)
    factors = scale_factors(frame, result.positions, point)
    unit = result.network.units.angle
    angle = angle_text(factors.convergence, unit) + ("" if unit == "dms" else f" {unit}")
    return [
        Fact(tr("Site"), tr("The figures below hold at {name}, in the middle.", name=result.network.points.ids[point])),
        *scale_facts(result, factors),
        Fact(tr("Combined factor"), tr("{factor}; grid over ground", factor=combined_factor_text(factors))),
        Fact(tr("Convergence"), tr("{angle}; true azimuth minus grid bearing", angle=angle)),
    ]


def _computation_facts(result: Result) -> list[Fact]:
    network = result.network
    facts = []
    if network.title:
        on_one_line = " ".join(network.title.split())
        facts.append(Fact(tr("Description"), on_one_line[:LONGEST_DESCRIPTION]))
    facts += [
        Fact(tr("Size"), words.size_text(result)),
        Fact(tr("Datum"), words.datum_text(result)),
        Fact(tr("Precision"), words.source_of_precision(result)),
    ]
    for section in ("instrument", "earth", "testing", "tolerances", "closures"):
        settings = settings_texts(section, result)
        if settings:
            facts.append(Fact(tr(SECTIONS[section]), "; ".join(settings)))
    instruments = network.observations.instrument[network.observations.has_instrument & result.used]
    for instrument, count in Counter(instruments).items():
        precision = "; ".join(_setting_text(OPTIONS[name], value) for name, value in instrument.precision)
        facts.append(Fact(instrument.name, tr("{count} observations. {precision}", count=count, precision=precision)))
    if scales := _variance_scales(result):
        facts.append(Fact(tr("Variances multiplied by"), scales))
    computed_by = tr("Trigpoint {version}; iterations: {count}", version=VERSION, count=result.iterations)
    return [*facts, Fact(tr("Computed by"), computed_by)]


def settings_texts(section: str, result: Result) -> list[str]:
    """Those that had a bearing on the result. The units are stated elsewhere."""
    if section == "instrument" and not np.isnan(result.solution.observations.sd).any():
        return []
    earth_is_flat = section == "earth" and result.frame.name == "plane"
    texts = []
    for name, option in options_in(section).items():
        value = getattr(result.settings, name)
        unset = value is None or value is False or value == ""
        unset = unset or (name == "geoid_height" and not value and _geoid_varies(result))
        if unset or name.endswith("_unit") or (earth_is_flat and value == option.default):
            continue
        if name not in _ONLY_FOR or result.solution.observations.are(*_ONLY_FOR[name]).any():
            texts.append(_setting_text(option, value))
    return texts


def _geoid_varies(result: Result) -> bool:
    return isinstance(result.frame, EllipsoidFrame) and result.frame.geoid.varies


def _variance_scales(result: Result) -> str:
    """Those of rows and groups, which come on top of the settings."""
    rows = result.network.observations
    if (rows.variance_scale == 1).all():
        return ""
    groups, texts = rows.group_names(), []
    for group in dict.fromkeys(groups[result.used & (rows.variance_scale != 1)]):
        scales = rows.variance_scale[result.used & (groups == group)]
        least, most = scales.min(), scales.max()
        factors = f"{least:g}" if least == most else tr("{least:g} to {most:g}", least=least, most=most)
        texts.append(f"{group}: {factors}")
    return "; ".join(texts)


def _setting_text(option: Option, value: bool | str | float) -> str:
    label = tr(option.label)
    if value is True:
        return label
    if option.choices:
        return f"{label}: {tr(option.choices[str(value)])}"
    return f"{label}: {value:g} {option.unit}".rstrip()

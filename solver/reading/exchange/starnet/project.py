"""A project file: its options, its instruments and its list of data files."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from ....language import listing, tr
from ....network.units import ARC_SECOND
from ....progress import checkpoint
from .job import Job, Place
from .options import ANGULAR_UNITS, LINEAR_UNITS, InHorizon, Options, Precision, usual_refraction
from .words import NUMBER, BadLine, keyword, not_negative, number, quoted

Value = TypeVar("Value")
USUAL_RADIUS = 6_372_000.0  # metres; STAR*NET's own default
RADII = (6e6, 7e6)  # metres; between them lies every radius of curvature of the earth
SCALES = (0.5, 2.0)  # far beyond any grid's scale factor
HEIGHTS = (-2e4, 2e4)  # metres; beyond the deepest mine and the highest peak
GEOID_HEIGHTS = (-200.0, 200.0)  # metres, as in the settings
DEFLECTIONS = (-200.0, 200.0)  # arc seconds; twice the largest on earth
LONGEST_PROJECT = 5000  # lines; ten times what one with a large library has
SCALE_FACTOR_SCHEME = 1.0  # of local_default_datum, as new projects have it
_LISTED_FILE = re.compile(r'(\d{1,3})\s+"?([^"]+)"?')
_ANGULAR_ERRORS = {
    "angle_std_err": "angle",
    "direction_std_err": "direction",
    "azimuth_std_err": "azimuth",
    "zenith_std_err": "zenith",
}
_OTHER_ERRORS = {
    "distance_std_err": "distance",
    "edm_ppm": "distance_ppm",
    "delta_elev_std_err": "rise",
    "delta_elev_ppm": "rise_ppm",
    "instrument_centering_error": "instrument_centring",
    "target_centering_error": "target_centring",
    "vertical_centering_error": "vertical_centring",
    "level_std_err": "levelling",
}
# The beginnings of keys that steer only STAR*NET's own run, name its CRS, or belong to a switch that is looked at.
_WITHOUT_EFFECT = (
    *("converge_limit", "maximum_iterations", "chi_sqr_", "fixed_linear_", "fixed_angular_", "perform_error_", "ell_"),
    *("coordinate_projection", "coordinate_zone", "coordinate_system_use_", "utm_hemisphere"),
    *("geoid_file", "vert_defl_file", "gps_transform_", "gps_vector_serial", "gps_last_import", "opus_"),
    *("instrument_note", "instrument_comment", "instrument_desc"),
)
_OUTPUT_SECTIONS = ("listing", "plot", "dxf", "kml", "landxml", "user")


class ListedFile(NamedTuple):
    name: str
    place: Place


@dataclass
class Project:
    """Lengths are metres. `common_height` is None where a local job is scaled instead."""

    options: Options = field(default_factory=Options)
    instruments: dict[str, Precision] = field(default_factory=dict)
    files: list[ListedFile] = field(default_factory=list)
    is_grid: bool = False
    grid_name: str = ""
    height: float = 0.0
    geoid_height: float = 0.0
    scale: float = 1.0
    common_height: float | None = None
    radius: float = USUAL_RADIUS
    models_geoid: bool = False
    deflection: tuple[float, float] = (0.0, 0.0)  # radians to the east and to the north
    models_deflection: bool = False
    transforms_vectors: bool = False


class _Section:
    """Each key is taken out as it is read, so that the unknown ones remain."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.entries: dict[str, tuple[str, Place]] = {}

    def take(self, key: str, read: Callable[[str], Value], default: Value) -> Value:
        if key not in self.entries:
            return default
        text, place = self.entries.pop(key)
        try:
            return read(text)
        except BadLine as error:
            self._job.fault(place, f"{key}: {error}")
            return default

    def switch(self, key: str) -> bool:
        return self.take(key, number, 0.0) != 0

    def within(self, key: str, limits: tuple[float, float], default: float) -> float:
        def read(text: str) -> float:
            if not limits[0] <= number(text) <= limits[1]:
                cause = tr("{text} does not lie between {least:g} and {most:g}. Correct it.")
                raise BadLine(cause.format(text=quoted(text), least=limits[0], most=limits[1]))
            return number(text)

        return self.take(key, read, default)


def is_project(lines: Sequence[str]) -> bool:
    headings = {line.strip().lower() for line in lines[:LONGEST_PROJECT] if line.startswith("[")}
    return lines[0].startswith("*STAR*NET") or {"[adjustment]", "[datafilelist]"} <= headings


def read_project(lines: Sequence[str], job: Job, assumed: Options) -> Project:
    """`assumed` are the options that serve where the project lacks a key."""
    project = Project()
    sections, library = _sections(lines, job, project)
    adjustment, instrument = (sections.setdefault(name, _Section(job)) for name in ("adjustment", "instrument"))
    if "adjustment_type" not in adjustment.entries:
        job.fault(None, tr("the project has no adjustment_type. Save it again in STAR*NET, or give its data files."))
    job.kind = adjustment.take("adjustment_type", lambda text: keyword(text[:3], ("2D", "3D", "LEV")), "3D")
    options = assumed.stating({**_data_options(adjustment), "three_dimensional": job.kind != "2D"})
    counts_turns = instrument.take(
        "level_section_type", lambda text: keyword(text, ("LENGTH", "TURNS")) == "TURNS", False
    )
    precision = _precision(instrument, Precision(), options)
    project.options = replace(_with_vector_weights(options, adjustment), precision=precision, counts_turns=counts_turns)
    for each in library:
        project.instruments[each.take("instrument_name", str.upper, "")] = _precision(each, precision, options)
    _read_earth(adjustment, project)
    _warn_of_unknown_keys([*sections.values(), *library], job)
    return project


def _sections(lines: Sequence[str], job: Job, project: Project) -> tuple[dict[str, _Section], list[_Section]]:
    """By their names, and one for each instrument of the library. The list of files goes into `project`."""
    sections: dict[str, _Section] = {}
    library: list[_Section] = []
    heading = ""
    for line, text in enumerate(map(str.strip, lines), 1):
        checkpoint()
        if not text or text.startswith(("#", "*")):
            continue
        key, value = (*text.split(maxsplit=1), "")[:2]
        key, place = key.lower(), Place(0, line)
        if text.startswith("["):
            heading = text.strip("[]").lower()
        elif heading == "datafilelist":
            _list_file(text, place, job, project)
        elif heading not in _OUTPUT_SECTIONS:
            in_library = heading == "instrumentlibrary"
            if in_library and key == "instrument_name":
                library.append(_Section(job))
            section = library[-1] if in_library and library else sections.setdefault(heading, _Section(job))
            if section.entries.setdefault(key, (value, place))[0] != value:
                job.fault(place, tr("{text} is given twice, with other values. Remove one.", text=quoted(key)))
    return sections, library


def _list_file(text: str, place: Place, job: Job, project: Project) -> None:
    match = _LISTED_FILE.fullmatch(text)
    if not match:
        job.fault(place, tr('this is no entry of the list of data files. Write it as 3 "name.dat".'))
    elif int(match[1]) % 2:  # the lowest bit of the flag is the file's tick
        project.files.append(ListedFile(match[2], place))
    else:
        job.unread[tr("data files that the project has unticked")] += 1


def _data_options(section: _Section) -> dict[str, object]:
    readers: dict[str, tuple[str, Callable[[str], object]]] = {
        "linear_units": ("length_unit", lambda text: LINEAR_UNITS[keyword(text, LINEAR_UNITS)]),
        "angle_output_units": ("angle_unit", lambda text: ANGULAR_UNITS[keyword(text, ANGULAR_UNITS)]),
        "coordinate_order": ("north_first", lambda text: keyword(text, ("NE", "EN")) == "NE"),
        "angle_station_order": ("station_first", _is_station_first),
        "3d_input_mode": ("delta", _is_delta),
        "longitude_convention": ("west_positive", lambda text: number(text) == 0),
        "index_of_refraction": ("refraction", usual_refraction),
    }
    found = {name: section.take(key, read, None) for key, (name, read) in readers.items()}
    return {name: value for name, value in found.items() if value is not None}


def _is_station_first(text: str) -> bool:
    return keyword(text.replace("-", ""), ("ATFROMTO", "FROMATTO")) == "ATFROMTO"


def _is_delta(text: str) -> bool:
    """There are two modes, and only the spelling of this one is known."""
    return not text.upper().startswith("SLOPE")


def _precision(section: _Section, base: Precision, options: Options) -> Precision:
    given = {name: section.take(key, not_negative, getattr(base, name)) for key, name in _OTHER_ERRORS.items()}
    for key, name in _ANGULAR_ERRORS.items():
        given[name] = section.take(key, lambda text: not_negative(text) * options.fine_radians, getattr(base, name))
    return Precision(**given)


def _with_vector_weights(options: Options, section: _Section) -> Options:
    def pair(level: str, upright: str, is_on: bool, has_vertical: bool, otherwise: InHorizon) -> InHorizon:
        horizontal = section.take(level, not_negative, otherwise.horizontal)
        vertical = section.take(upright, not_negative, otherwise.vertical)
        return InHorizon(horizontal, vertical if has_vertical else horizontal) if is_on else otherwise

    factor, centring, default = (
        (section.switch(key), section.switch(f"{key}_alt_vert"))
        for key in ("gps_factor", "gps_centering", "gps_defaults")
    )
    return replace(
        options,
        vector_factor=pair("gps_factor_horiz", "gps_factor_vert", *factor, options.vector_factor),
        vector_centring=pair("gps_centering_horiz", "gps_centering_vert", *centring, options.vector_centring),
        vector_sd=pair("gps_defaults_stderr", "gps_defaults_stderr_alt_vert", *default, options.vector_sd),
        vector_ppm=pair("gps_defaults_ppm", "gps_defaults_ppm_alt_vert", *default, options.vector_ppm),
    )


def _read_earth(section: _Section, project: Project) -> None:
    project.is_grid = section.switch("local_or_grid_adjustment")
    project.grid_name = section.take("coordinate_system_name", str, "")
    project.height = section.within("project_elevation", HEIGHTS, 0.0)
    project.geoid_height = section.within("geoid_height", GEOID_HEIGHTS, 0.0)
    project.radius = section.within("earth_radius_meters", RADII, USUAL_RADIUS)
    project.models_geoid = section.switch("geoid_modeling")
    east, north = (section.within(f"vert_defl_{way}", DEFLECTIONS, 0.0) * ARC_SECOND for way in ("east", "north"))
    project.deflection = east, north
    project.models_deflection = section.switch("vert_defl_modeling")
    project.transforms_vectors = section.switch("gps_transformations")
    scale = section.within("scale_factor", SCALES, 1.0)
    common_height = section.within("common_datum_reduction", HEIGHTS, 0.0)
    if section.take("local_default_datum", number, SCALE_FACTOR_SCHEME) == SCALE_FACTOR_SCHEME:
        project.scale = scale
    else:
        project.common_height = common_height


def _warn_of_unknown_keys(sections: Sequence[_Section], job: Job) -> None:
    """A key that is zero or N is switched off, whatever it means."""
    unknown: dict[str, Place] = {}
    for section in sections:
        for key, (text, place) in section.entries.items():
            is_off = text.upper() in ("", "N") or (NUMBER.fullmatch(text) and float(text) == 0)
            if not is_off and not key.startswith(_WITHOUT_EFFECT):
                unknown.setdefault(quoted(key), place)
    if unknown:
        text = tr(
            "these options are not known, and are not applied: {names}. If they change values, the result differs from STAR*NET's."
        )
        job.warn(text.format(names=listing(list(unknown))), next(iter(unknown.values())))

"""What the fields of the input are called in the window."""

from __future__ import annotations

from ...solver.language import mark, tr

_LABELS = {
    "id": mark("Point id"),
    "east": mark("East"),
    "north": mark("North"),
    "x": mark("X (east or north)"),
    "y": mark("Y (north or east)"),
    "height": mark("Height"),
    "role": mark("Role (fixed, new…)"),
    "height_role": mark("Role of the height"),
    "fixed": mark("Is fixed (yes or no)"),
    "description": mark("Description"),
    "stored": mark("Computed by the instrument"),
    "station": mark("Station"),
    "target": mark("Target"),
    "backsight": mark("Backsight"),
    "type": mark("Type of observation"),
    "value": mark("Measured value"),
    "sd": mark("Standard deviation"),
    "set": mark("Direction set"),
    "instrument_height": mark("Instrument height"),
    "target_height": mark("Target height"),
    "use": mark("Use (yes or no)"),
    "reason": mark("Why it is switched off"),
    "source_file": mark("File that it came from"),
    "face": mark("Face"),
    "group": mark("Group"),
    "target_description": mark("Description of the target"),
    "line_length": mark("Length of the levelling line"),
    "direction": mark("Direction"),
    "angle": mark("Angle"),
    "azimuth": mark("Azimuth"),
    "bearing": mark("Grid bearing"),
    "zenith": mark("Zenith angle"),
    "vertical_angle": mark("Angle above the horizon"),
    "astronomic_azimuth": mark("Astronomic azimuth"),
    "ellipsoid_distance": mark("Distance on the ellipsoid"),
    "sea_level_distance": mark("Distance at sea level"),
    "variance_scale": mark("Variance scale"),
    "refraction": mark("Refraction coefficient"),
    "ellipsoidal_height": mark("Ellipsoidal height"),
    "geoid_height": mark("Geoid height"),
    "deflection_north": mark("Deflection north, ξ"),
    "deflection_east": mark("Deflection east, η"),
    "corr_en": mark("Correlation east, north"),
    "corr_eh": mark("Correlation east, height"),
    "corr_nh": mark("Correlation north, height"),
    "distance": mark("Horizontal distance"),
    "slope_distance": mark("Slope distance"),
    "height_difference": mark("Height difference"),
    "dx": mark("Vector ΔX"),
    "dy": mark("Vector ΔY"),
    "dz": mark("Vector ΔZ"),
    "applied_scale": mark("Scale factor that the import applied"),
    "import_warning": mark("Warning of the import"),
    "block": mark("Correlated block"),
    "block_row": mark("Row in the block"),
    "correlation": mark("Correlations"),
    "angle_unit": mark("Angle unit"),
    "length_unit": mark("Length unit"),
}


def field_label(name: str) -> str:
    if name.startswith("sd_"):
        return tr("{field}, its sd", field=field_label(name.removeprefix("sd_")))
    if name.startswith("cov_"):
        return tr("Covariance {axes}", axes=name.removeprefix("cov_").upper())
    return tr(_LABELS[name]) if name in _LABELS else name.replace("_", " ").capitalize()

"""Simulated STAR*NET jobs. Plain trigonometry, and nothing from the solver."""

from .surveys import METRES, readings

PRECISION = {
    "distance_std_err": 0.002,
    "edm_ppm": 3,
    "angle_std_err": 4,
    "direction_std_err": 3,
    "azimuth_std_err": 5,
    "zenith_std_err": 6,
    "delta_elev_std_err": 0.01,
    "delta_elev_ppm": 20,
    "instrument_centering_error": 0.001,
    "target_centering_error": 0.002,
    "vertical_centering_error": 0.003,
    "level_section_type": "LENGTH",
    "level_std_err": 0.00005,
}
ADJUSTMENT = {
    "adjustment_type": "2D",
    "linear_units": "Meters",
    "angle_output_units": "DMS",
    "local_or_grid_adjustment": 0,
    "coordinate_order": "NE",
    "angle_station_order": "At-From-To",
    "3D_input_mode": "Slope/Zenith",
    "index_of_refraction": 0.07,
    "longitude_convention": 0,
}


def project(files=('3 "job.dat"',), **keys):
    """Its library has the instrument TAPE."""

    def section(name, entries):
        return [f"[{name}]", "#", *(f"{key:30} {value}" for key, value in entries.items())]

    precision = {key: keys.pop(key, value) for key, value in PRECISION.items()}
    lines = [
        "*STAR*NET 3",
        *section("Adjustment", {**ADJUSTMENT, **keys}),
        *section("Listing", {"list_observations": 1}),
        *section("Instrument", precision),
        *section("InstrumentLibrary", {"instrument_name": "TAPE", "distance_std_err": 0.02, "edm_ppm": 0}),
        "[DataFileList]",
        *files,
    ]
    return "".join(f"{line}\r\n" for line in lines)


def dms(degrees):
    minutes, seconds = divmod(round(degrees % 360 * 3600, 5), 60)
    return f"{int(minutes // 60)}-{int(minutes % 60):02}-{seconds:08.5f}"


def as_starnet(survey, as_sets):
    """Direction sets, or angles from the first sight of each round and face. A name stands for one point."""
    size = METRES[survey.unit]

    def angle(gon):
        return f"{gon % 400:.6f}" if survey.angles == "gon" else dms(gon * 0.9)

    lines = [
        f".UNITS {'Meters' if survey.unit == 'm' else 'FeetUS'} {'GONS' if survey.angles == 'gon' else 'DMS'}",
        ".REFRACTION 0.5  # the simulated earth is flat",
    ]
    for mark in survey.control:
        east, north, height = mark.place / size
        lines.append(f"C {mark.key} {north:.5f} {east:.5f} {height:.5f} !!! '{mark.key}")
    for setup in survey.setups:
        for each in setup.rounds:
            back = each.sights[0][0]
            lines += [f"DB {setup.station.key}"] if as_sets else []
            for mark, height, face in each.sights:
                direction, zenith, slope = readings(setup, each.zero, mark, height, face)
                if as_sets:
                    start = f"DM {mark.key} {angle(direction)}"
                elif mark is back:
                    start = f"DV {setup.station.key}-{mark.key}"
                else:
                    turned = direction - readings(setup, each.zero, back, height, face)[0]
                    start = f"M {setup.station.key}-{back.key}-{mark.key} {angle(turned)}"
                heights = f"{setup.height / size:.5f}/{height / size:.5f}"
                lines.append(f"{start} {slope / size:.5f} {angle(zenith)} {heights} '{mark.key}")
            lines += ["DE"] if as_sets else []
    return "".join(f"{line}\r\n" for line in lines)


WRITERS = {
    "starnet with sets": lambda survey: [as_starnet(survey, as_sets=True)],
    "starnet with angles": lambda survey: [as_starnet(survey, as_sets=False)],
}
DATA = """# simulated
.UNITS Meters DMS
.ORDER NE AtFromTo
C 1 1000 1000 100 ! ! ! 'Pin
C 2 1000 1100 100 0.01 ! *
E 3 100 0.002
B 1-2 N90-00-00E !
TB 4
T 1 90-00-00 100 90-00-00 1.5/1.5
T 2 90-00-00 100 90-00-00 &&*
T 3 90-00-00 100.002 ? 3 .002 &
T 4 90-00-00 100 90-00-00
TE 1
DB 3
DN 1 0-00-00
DM 2 315-00-00 100 90-00-00
DM 2 135-00-02 100 270-00-00
DE
.DELTA ON
DV 1-3 141.421 0.001
.2D
SS 2-1-9 180-00-00 50 'Fence
L 1-2 0.001 100
L 2-3 -0.002 100 0.001
"""
SAMPLES = {
    "starnet": [DATA],
    # The second file is written beside the first as 1.txt.
    "starnet project": [
        project(['3 "1.txt"'], adjustment_type="3D", scale_factor=0.9999),
        DATA + ".INST TAPE\nD 2-4 141.42\n",
    ],
}

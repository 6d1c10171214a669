"""Steps that the tests of Nikon RAW and LandXML share: a text as a book, as adjusted places, and as layers."""

import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest

from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.fieldbooks.records import Shot, Station
from trigpoint.solver.reading.fieldbooks.setups import all_pointings
from trigpoint.solver.reading.files import Source
from trigpoint.solver.reading.formats import read_source
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets
from trigpoint.solver.tools import job

from .networks import SHARED


def decoded(text, **settings):
    return read_source(Source("book", text.encode(), Settings(**settings)))


def shots(book):
    return [each for each in book.records if isinstance(each, Shot)]


def load(*texts, crs="", **settings):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{place}.dat") for place in range(len(texts))]
        for path, text in zip(paths, texts):
            path.write_bytes(text.encode())
        return sources.load(paths, Settings(**settings), crs)


def places(network):
    result = job.adjust(network, Settings())
    return {name: place.tolist() for name, place in zip(result.network.points.ids, result.coordinates)}


def said(network, code):
    return " ".join(each.text for each in network.notes if each.code == code)


def assert_same_as_layers(network, books):
    sheets = network_sheets(network, Settings(), books)
    as_layers = read_network(as_table(sheets["points"]), [as_table(sheets["observations"])], Settings())
    direct, again = places(network), places(as_layers)
    assert np.array([again[name] for name in direct]) == pytest.approx(
        np.array(list(direct.values())), abs=1e-5, nan_ok=True
    )


def real_file(name):
    """Its network, its reduction, and the values that were decoded independently."""
    folder = SHARED / "fieldbooks"
    network, (reduction,) = sources.load([folder / name], Settings())
    facts = json.loads((folder / "facts.json").read_text(encoding="utf-8"))
    return network, reduction, facts.get("files", facts)[name]


def assert_pointing(reduction, fact):
    """One of the book's shots has the fact's values."""
    heights = {pointing.line: pointing.instrument_height for _, pointing in all_pointings(reduction.setups)}
    station, found = "", []
    for record in reduction.book.records:
        if isinstance(record, Station):
            station = record.name
        elif isinstance(record, Shot) and record.line == fact.get("line", record.line):
            direction = math.degrees(record.direction)
            values = {
                "direction_deg": direction,
                "horizAngle_as_written_deg": direction,
                "zenith_deg": math.degrees(record.zenith),
                "slope_m": record.slope_distance,
                "ht_m": record.target_height,
                "hi_m": heights.get(record.line, fact.get("hi_m")),
            }
            if station == fact.get("station", station) and record.target == (fact["target"] or record.target):
                found.append({key: value for key, value in values.items() if key in fact})
    assert pytest.approx({key: fact[key] for key in found[0]}, abs=1e-6) in found

"""Reading a field book from text, and looking at what came of it."""

import json

import pytest

from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import DEGREE, metres_in
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.fieldbooks.records import Heights, Shot, Station
from trigpoint.solver.reading.files import Source
from trigpoint.solver.reading.formats import read_source
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets

from .networks import SHARED


def decoded(content, **settings):
    content = content if isinstance(content, bytes) else content.encode()
    return read_source(Source("book", content, Settings(**settings), length_unit=settings.get("length_unit", "")))


def reduced(content, **settings):
    network, (reduction,) = sources.assemble([decoded(content, **settings)], Settings(**settings), "", False)
    return network, reduction


def adjusted(network):
    """East, north and height in metres, by id."""
    coordinates = solve(network, Settings()).coordinates * metres_in(network.units.height)
    return dict(zip(network.points.ids, coordinates.tolist()))


def as_layers(network, reduction):
    sheets = network_sheets(network, Settings(), [reduction])
    return read_network(as_table(sheets["points"]), [as_table(sheets["observations"])], Settings())


def told(network):
    return "\n".join(note.text for note in network.notes)


def real_book(name):
    """Its content, and what was decoded from it independently."""
    folder = SHARED / "fieldbooks"
    return (folder / name).read_bytes(), json.loads((folder / "facts.json").read_text(encoding="utf-8"))[name]


def assert_facts(book, facts):
    shots, station, instrument, target = {}, "", None, None
    for record in book.records:
        if isinstance(record, Station):
            station, instrument = record.name, record.instrument_height
        elif isinstance(record, Heights):
            instrument = record.instrument if record.instrument >= 0 else instrument
            target = record.target if record.target >= 0 else target
        elif isinstance(record, Shot):
            shots[record.line] = {
                "station": station,
                "target": record.target,
                "direction_deg": record.direction / DEGREE,
                "zenith_deg": record.zenith / DEGREE,
                "slope_m": record.slope_distance,
                "hi_m": instrument,
                "ht_m": record.target_height if record.target_height >= 0 else target,
            }
    names = {shot[end] for shot in shots.values() for end in ("station", "target")}
    setups = sum(isinstance(each, Station) for each in book.records)
    assert (setups, len(shots), len(names)) == (facts["setups"], facts["pointings"], facts["points"])
    for fact in facts["observations"]:
        shot = shots[fact.get("line") or fact["address"]]
        wanted = {key: value for key, value in fact.items() if key not in ("line", "address", "code")}
        assert {key: shot[key] for key in wanted} == pytest.approx(wanted, abs=1e-7)

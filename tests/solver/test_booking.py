"""The booking sheet's pages, against the table reader and against sums done here."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.reading.tables.table import Table
from trigpoint.solver.sheets.booking.entries import Entry, Notation
from trigpoint.solver.sheets.booking.levelling import LevellingPage
from trigpoint.solver.sheets.booking.measurements import booking_cells, measurements_in
from trigpoint.solver.sheets.booking.page import State
from trigpoint.solver.sheets.booking.pasting import paste
from trigpoint.solver.sheets.booking.sketch import adopted_marks, sketch_of
from trigpoint.solver.sheets.booking.traverse import TraversePage


class Sheet:
    """A page over a table whose rows are dictionaries."""

    def __init__(self, kind=TraversePage, rows=(), **notation):
        self.kind, self.notation = kind, Notation(**notation)
        self.rows = dict(enumerate(map(dict, rows), 1))
        self.page = self.reopened()

    def table(self):
        names = dict.fromkeys(
            ["station", "target", "type", "value", *(name for row in self.rows.values() for name in row)]
        )
        columns = {name: [row.get(name) for row in self.rows.values()] for name in names}
        return Table("rows", columns, list(self.rows), is_layer=True)

    def reopened(self):
        return self.kind(measurements_in(booking_cells(self.table())), self.notation)

    def write(self, changes):
        for measurement, cells in changes:
            measurement.feature_id = measurement.feature_id or max(self.rows, default=0) + 1
            if cells is None:
                del self.rows[measurement.feature_id]
            else:
                self.rows.setdefault(measurement.feature_id, {}).update(cells)

    def type(self, index=None, **cells):
        """Cell by cell, into that row or a new one."""
        index = len(self.page.rows) - 1 if index is None else index
        for name, text in cells.items():
            self.page.type_into(index, {name: Entry(text)})
            self.page.book(self.write)

    def paste(self, text):
        paste(self.page, len(self.page.rows) - 1, self.page.columns[0].name, text)
        self.page.book(self.write)

    def stored(self, *names):
        return [tuple(row.get(name) for name in names) for row in self.rows.values()]

    def network(self):
        return read_network(Table("points", {"id": []}, []), [self.table()], Settings(add_unknown_points=True))


def texts(page):
    return [[page.text(row, column.name) for column in page.columns] for row in page.rows if not row.is_blank]


def written(tenths, style):
    """An angle in tenths of a second as text, and in radians."""
    degrees, minutes, seconds = tenths // 36000, tenths // 600 % 60, tenths % 600 / 10
    if style == "gon":
        return f"{tenths / 40000:.6f}g", tenths / 40000 * math.pi / 200
    return style.format(degrees, minutes, seconds), math.radians(tenths / 36000)


STYLES = st.sampled_from(["{}-{:02}-{:04.1f}", "{} {} {}", "{}°{}'{}\"", "gon"])
MILLIMETRES = st.integers(1, 999_999)
SIGHTS = st.tuples(
    st.integers(0, 360 * 36000 - 1), STYLES, st.none() | MILLIMETRES, st.none() | st.integers(36000, 170 * 36000)
)


@given(st.lists(SIGHTS, min_size=1, max_size=6), st.randoms(use_true_random=False))
def test_a_typed_traverse_reaches_the_reader_and_comes_back(sights, random):
    sheet, expected, late = Sheet(), [], []
    for number, (tenths, style, millimetres, zenith) in enumerate(sights, 1):
        text, radians = written(tenths, style)
        start = {"station": "1", "backsight": "0"} if number == 1 else {}
        sheet.type(**start, target=str(number + 1), heading=text)
        ends = (str(number), str(number + 1))
        expected.append((*ends, Kind.ANGLE, radians))
        if millimetres:
            late.append((number - 1, {"distance": f"{millimetres / 1000:.3f}"}))
            expected.append((*ends, Kind.SLOPE_DISTANCE if zenith else Kind.DISTANCE, millimetres / 1000))
        if zenith:
            late.append((number - 1, {"zenith": written(zenith, style)[0], "instrument_height": "1.5"}))
            expected.append((*ends, Kind.ZENITH, written(zenith, style)[1]))
    random.shuffle(late)
    for index, cells in late:
        sheet.type(index, **cells)
    network = sheet.network()
    rows = network.observations
    found = sorted(zip(network.names(rows.station), network.names(rows.target), rows.kind.tolist(), rows.value))
    assert [each[:3] for each in found] == [each[:3] for each in sorted(expected)]
    assert [each[3] for each in found] == pytest.approx([each[3] for each in sorted(expected)], abs=1e-12)
    assert (rows.instrument_height[rows.are(Kind.ZENITH, Kind.SLOPE_DISTANCE)] == 1.5).all()
    assert texts(sheet.reopened()) == texts(sheet.page) and not network.notes[1:]
    copy = Sheet()
    copy.paste("\n".join(map("\t".join, texts(sheet.page))))
    assert texts(copy.page) == texts(sheet.page)


READINGS = st.integers(-20_000, 49_999)


@given(st.lists(st.tuples(READINGS, st.lists(READINGS, min_size=1, max_size=3)), min_size=1, max_size=4))
def test_levelling_reduces_as_by_the_height_of_collimation(setups):
    sheet, heights, start = Sheet(LevellingPage), {"0": 0}, "0"
    sheet.type(point="0")
    for back, readings in setups:
        sheet.type(len(heights) - 1, back_reading=f"{back / 10_000:.4f}", back_length="20")
        collimation = heights[start] + back
        for place, reading in enumerate(readings, 1):
            start, column = str(len(heights)), "fore_reading" if place == len(readings) else "intermediate_reading"
            sheet.type(point=start, **{column: f"{reading / 10_000:.4f}"}, fore_length="25.5")
            heights[start] = collimation - reading
    expected = [((heights[end] - heights[start]) / 10_000, 45.5) for start, end in sheet.stored("station", "target")]
    rows = sheet.network().observations
    assert list(zip(rows.value, rows.line_length)) == expected and len(rows) == len(heights) - 1
    assert texts(sheet.reopened()) == texts(sheet.page) and not sheet.page.waiting()


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"heading": "41.2"}, "does not show its unit"),
        ({"heading": "41-72-02"}, "60 or more minutes"),
        ({"heading": "361-00-00"}, "more than a full circle"),
        ({"distance": "1,234"}, "decimal number or thousands"),
        ({"distance": "-5"}, "zero or less"),
        ({"zenith": "-2-10-00"}, "no zenith angle"),
        ({"instrument_height": "1.5o"}, "not a usable number"),
        ({"target": "A"}, "the station itself"),
        ({"distance_kind": "x"}, "none of horizontal, slope"),
    ],
)
def test_a_bad_cell_holds_back_its_row_and_no_other(cells, cause):
    sheet = Sheet()
    sheet.type(station="A", target="B", distance="10")
    before = sheet.stored("target", "type", "value")
    sheet.type(0, **cells)
    sheet.type(0, target_height="1.3")
    sheet.type(station="C", backsight="", target="D", distance="20")
    shown = sheet.page.shown(0, next(iter(cells)))
    assert shown.state == State.FAULTY and cause in shown.remark
    assert sheet.stored("target", "type", "value")[:-1] == before and "target_height" not in sheet.rows[1]


def test_side_shots_bearings_and_second_setups():
    sheet = Sheet(angle_unit="ddd.mmss")
    sheet.type(station="A", target="B", heading="N 10-30-00 W", distance="50")
    sheet.type(target="k1", heading="10.3015", distance="5")
    sheet.type(station="B", target="k2", heading="20", distance="6")
    sheet.type(target="C", heading="30", distance="7")
    sheet.page.start_setup()
    sheet.type(backsight="", target="B", heading="0")
    sheet.type(target="D", heading="90")
    sheet.page.start_setup()
    sheet.type(station="C", target="B", heading="100")
    sheet.type(target="D", heading="190")
    assert [row for row in sheet.stored("type", "station", "backsight", "target", "set") if row[0] != "distance"] == [
        ("bearing", "A", None, "B", None),
        *[("angle", "B", "A", target, None) for target in ("k1", "k2", "C")],
        *[("direction", "C", None, target, name) for name in (None, "2") for target in "BD"],
    ]
    assert [sheet.rows[number]["value"] for number in (1, 3)] == pytest.approx([349.5, 10 + 30 / 60 + 15 / 3600])


def test_a_correction_keeps_the_units_that_other_cells_are_in():
    sight = {"station": "A", "target": "B", "length_unit": "ft", "sd": 2.0}
    rows = [{**sight, "type": "direction", "value": 10.0}, {**sight, "type": "distance", "value": 100.0}]
    sheet = Sheet(rows=rows, angle_unit="gon")
    assert texts(sheet.page)[0][3:5] == ["10.0000 g", "100.000 ft"]
    sheet.type(0, heading="90-00-00", distance="30.48 m")
    sheet.type(0, target_height="5")
    read = sheet.network().observations
    assert [*read.value, *read.sd] == pytest.approx([math.pi / 2, 30.48, 0.002 * math.pi / 200, 0.002])
    assert read.target_height.tolist() == [5 * 0.3048] * 2


def test_a_header_says_what_is_pasted():
    sheet = Sheet()
    sheet.paste("At\tTo\tSD\tHz [gon]\tV [gon]\thi [mm]\nA\tB\t1.234,5\t12,5\t99\t1500\n\tC\t20,25\t112,5\t101\t\n")
    assert sheet.stored("station", "type", "value", "instrument_height")[3:] == [
        ("A", "direction", 112.5, 1.5),
        ("A", "slope_distance", 20.25, 1.5),
        ("A", "zenith", 101, 1.5),
    ]
    assert sheet.rows[2]["value"] == 1234.5 and "row above" in sheet.page.notices[0]
    for text, cause in (("from\tto\tdistance\tuse\nA\tB\t5\tno", "no column for use"), ("1\t" * 12, "last column")):
        with pytest.raises(TrigpointError, match=cause):
            sheet.paste(text)
    assert len(sheet.rows) == 6


def test_levelling_says_what_it_cannot_take():
    sheet = Sheet(LevellingPage)
    sheet.paste("A\t1.5\nB\t1.2\t\t0.x\nC\t\t\t1.0")
    assert not sheet.rows and "waits for the row of B" in sheet.page.shown(2, "point").remark
    sheet.type(1, fore_reading="0.5")
    assert sheet.stored("station", "target", "value") == [("A", "B", 1.0), ("B", "C", 0.2)]
    sheet.type(1, point="B1")
    assert sheet.stored("station", "target") == [("A", "B1"), ("B1", "C")]
    with pytest.raises(TrigpointError, match="goes on below"):
        sheet.page.remove([1], sheet.write)
    sheet.rows[2]["value"] = 0.3  # as in the attribute table
    assert "The readings give 0.200" in sheet.reopened().shown(2, "value").remark
    sheet.page.remove([2], sheet.write)
    assert (len(sheet.rows), sheet.page.shown(1, "back_reading")[:2]) == (1, ("1.200", State.WAITING))


def test_only_computed_points_move_and_none_is_drawn_on_a_guess():
    def points(**drawn):
        places = {"A": (0, 0), "B": (0, 100), "C": (math.nan,) * 2, "D": (math.nan,) * 2, **drawn}
        columns = {"id": list(places), "role": ["fixed", "fixed", "new", "new"]}
        return Table("points", columns, [1, 2, 3, 4], True, np.array([(*each, math.nan) for each in places.values()]))

    def moves(table, adopted):
        network = read_network(table, [sheet.table()], Settings())
        shapes = sketch_of(network, Settings(), table, [sheet.table()], adopted).points
        return dict(zip(shapes.feature_ids.tolist(), shapes.places.round(6).tolist()))

    sheet = Sheet()
    sheet.paste("A\tB\tC\t90-00-00\t50\nA\t\tD\t\t80\nB\t\tD\t\t60")  # D may lie on either side
    assert moves(points(), {}) == {3: [50, 0]}
    imported, by_hand = points(C=(50.0, 0.0)), points(C=(51.0, 0.0))
    marks = [
        adopted_marks(read_network(each, [sheet.table()], Settings()), Settings(), each) for each in (imported, by_hand)
    ]
    sheet.type(0, distance="55")
    assert (moves(imported, marks[0]), moves(by_hand, marks[1]), moves(by_hand, marks[0])) == ({3: [55, 0]}, {}, {})


def three_side_shots():
    sheet = Sheet()
    for target in ("P1", "P2", "P3"):
        sheet.type(station="A", backsight="R", target=target, heading="10-00-00", distance="5", zenith="90-00-00")
    return sheet


@pytest.mark.parametrize(
    ("text", "heights"), [("1.6\n\n2.15\n", [1.6, None, 2.15]), ("\n1.6\n2.15\n\n", [None, 1.6, 2.15])]
)
def test_an_empty_cell_in_a_pasted_column_keeps_its_row(text, heights):
    sheet = three_side_shots()
    paste(sheet.page, 0, "target_height", text)
    sheet.page.book(sheet.write)
    assert [height for kind, height in sheet.stored("type", "target_height") if kind == "zenith"] == heights


def test_the_sheets_own_titles_serve_as_a_header():
    sheet = Sheet()
    sheet.paste("Target\tStation\tAngle or direction\tInstr. height\nB\tA\t10g\t1.5\n\nC\t\t20g\t\n")
    assert sheet.stored("station", "target", "type", "value") == [
        ("A", "B", "direction", 10),
        ("A", "C", "direction", 20),
    ]


def test_the_cursor_keeps_its_row_when_others_come_in_above():
    sheet = three_side_shots()
    sheet.rows[99] = {"station": "X", "target": "Y", "type": "distance", "value": 5.0}
    assert [sheet.reopened().place_of(sheet.page, index) for index in range(4)] == [1, 2, 3, 4]


def test_a_foresight_before_side_shots_brings_its_backsight():
    sheet = three_side_shots()
    sheet.page.start_setup()
    sheet.type(station="P1", target="Q", heading="20-00-00")
    assert sheet.stored("station", "backsight", "type")[-1] == ("P1", "A", "angle")


def test_typed_angles_are_shown_as_typed_and_a_skipped_instrument_height_is_told():
    sheet = three_side_shots()
    sheet.type(0, instrument_height="1.5")
    sheet.type(1, instrument_height="1.5")
    sheet.type(2, instrument_height="1.5")
    sheet.type(station="P3", target="Q", heading="20-00-00", zenith="91-00-00")
    network = sheet.network()
    (warning,) = (each for each in network.notes if each.code == "instrument_height")
    assert network.units.angle == "dms" and "P3 → Q" in warning.text
    sheet.type(3, instrument_height="0")
    assert not any(each.is_warning for each in sheet.network().notes)


def test_a_vertical_angle_shares_its_sights_row_and_shows_as_a_zenith_angle():
    sight = {"station": "A", "target": "B", "target_height": 1.6, "angle_unit": "deg"}
    values = {"direction": 10.0, "vertical_angle": -2.5, "slope_distance": 80.0}
    sheet = Sheet(rows=[{**sight, "type": kind, "value": value} for kind, value in values.items()], angle_unit="deg")
    assert sheet.page.text(sheet.page.rows[0], "zenith") == "92.5000°"
    sheet.type(0, target_height="1.8", target="C")
    assert sheet.stored("type", "value", "target", "target_height") == [(*each, "C", 1.8) for each in values.items()]
    sheet.type(0, zenith="92.4")
    assert sheet.stored("type", "value")[1] == ("zenith", 92.4)

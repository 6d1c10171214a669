"""The page for a total station: a row for each sight, with its angle or direction, distance and zenith angle."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...language import mark, tr
from ...network.model import KIND_NAMES, VERTICALS, Kind
from ...progress import checkpoint
from ...reading.tables.fields import KINDS, plain
from ...reading.tables.table import Cell
from ...reading.tables.values import ROUNDING
from .entries import Angle, Entry, Notation
from .measurements import Change, Measurement, change_of
from .page import Column, Page, Row, Shown, State, Write, remark_on

COLUMNS = (
    Column("station", mark("Station"), "id", mark("Where the instrument stands.")),
    Column("backsight", mark("Backsight"), "id", mark("For an angle. Leave it empty for circle readings.")),
    Column("target", mark("Target"), "id", mark("The point that is sighted.")),
    Column(
        "heading",
        mark("Angle or direction"),
        "angle",
        mark("Clockwise from the backsight, or the circle reading if there is none."),
    ),
    Column("distance", mark("Distance"), "length", mark("Horizontal, or slope once the row has a zenith angle.")),
    Column(
        "zenith", mark("Zenith angle"), "angle", mark("From straight up. Leave it empty for a horizontal distance.")
    ),
    Column("instrument_height", mark("Instr. height"), "length", mark("Of the instrument above its mark.")),
    Column("target_height", mark("Target height"), "length", mark("Of the target above its mark.")),
    Column("set", mark("Set"), "word", mark("Directions of one station and set share an orientation."), False),
    Column("heading_kind", mark("Angle is"), "word", mark("Type angle, direction, bearing or azimuth."), False),
    Column("distance_kind", mark("Distance is"), "word", mark("Type h for horizontal, or s for slope."), False),
)
KIND_WORDS = {
    "heading_kind": {
        Kind.ANGLE: mark("angle"),
        Kind.DIRECTION: mark("direction"),
        Kind.BEARING: mark("bearing"),
        Kind.AZIMUTH: mark("azimuth"),
    },
    "distance_kind": {Kind.DISTANCE: mark("horizontal"), Kind.SLOPE_DISTANCE: mark("slope")},
}
SLOT_OF_KIND = {
    **dict.fromkeys(KIND_WORDS["heading_kind"], "heading"),
    **dict.fromkeys(KIND_WORDS["distance_kind"], "distance"),
    **dict.fromkeys(VERTICALS, "zenith"),
}
_SLOTS = ("heading", "distance", "zenith")
_HEIGHTS = ("instrument_height", "target_height")
# The cells that a row's measurements share, and the types for which an empty one means something too.
_SHARED = {"set": (Kind.DIRECTION,), **dict.fromkeys(_HEIGHTS, (*VERTICALS, Kind.SLOPE_DISTANCE))}
MOST_SIDE_SHOTS = 500  # rows between a foresight and the set-up on it
MOST_ROUNDS = 12  # a measurement looks for its row among so many of the latest rows of the same sight


def traverse_rows(measurements: Sequence[Measurement], notation: Notation) -> list[Row]:
    """Measurements of one sight share a row, as long as one set of cells is true of them all."""
    rows: list[Row] = []
    of_sight: dict[tuple[int, str, str], list[Row]] = defaultdict(list)
    for measurement in measurements:
        checkpoint()
        if measurement.kind not in SLOT_OF_KIND:
            continue
        slot = SLOT_OF_KIND[measurement.kind]
        rounds = of_sight[measurement.number, measurement.text("station"), measurement.text("target")]
        candidates = rounds[-MOST_ROUNDS:]
        if rounds and rounds[-1] is rows[-1]:
            candidates.insert(0, rounds[-1])
        free = (row for row in candidates if slot not in row.measurements and _fits(row, measurement, notation))
        row = next(free, None)
        if row is None:
            row = Row(measurement.number)
            rows.append(row)
            rounds.append(row)
        row.measurements[slot] = measurement
    return sorted(rows, key=lambda row: row.number)


def _fits(row: Row, measurement: Measurement, notation: Notation) -> bool:
    for other in row.measurements.values():
        if notation.length_unit_of(other) != notation.length_unit_of(measurement) or not other.text("target"):
            return False
        for name in _SHARED:
            if other.text(name) != measurement.text(name) and _states(other, name) and _states(measurement, name):
                return False
    return True


def _states(measurement: Measurement, name: str) -> bool:
    return name in measurement.cells or measurement.kind in _SHARED[name]


def _shared_cell(row: Row, name: str) -> Cell:
    return next((each.cells[name] for each in row.measurements.values() if name in each.cells), None)


def _stored_kind(row: Row, slot: str) -> Kind | None:
    return row.measurements[slot].kind if slot in row.measurements else None


def _kind_typed(name: str, text: str) -> Kind:
    """By its first letters, or by any word of the table reader."""
    words = {kind: tr(word) for kind, word in KIND_WORDS[name].items()}
    for kind, word in words.items():
        if word.lower().startswith(text.lower()) or KINDS.get(plain(text)) == kind:
            return kind
    raise ValueError(tr("is none of {words}. Type one of them.", words=", ".join(words.values())))


class TraversePage(Page):
    """New sets are numbered, after the `set_prefix` that keeps them apart from those of other layers."""

    columns = COLUMNS

    def __init__(self, measurements: Sequence[Measurement], notation: Notation, set_prefix: str = "") -> None:
        self._set_prefix = set_prefix
        self._rows_at: dict[str, list[Row]] = defaultdict(list)  # by station; a row may have left it since
        rows = traverse_rows(measurements, notation)
        for row in rows:
            self._rows_at[self.text(row, "station")].append(row)
        super().__init__(rows, notation)

    def _length_unit(self, row: Row) -> str:
        return next(map(self.notation.length_unit_of, row.measurements.values()), self.notation.length_unit)

    def stored(self, row: Row, name: str) -> Shown:
        if not row.measurements:
            return Shown("")
        if name in _SLOTS:
            return self._stored_value(row, name)
        if name in KIND_WORDS:
            kind = _stored_kind(row, name.removesuffix("_kind"))
            return Shown("" if kind is None else tr(KIND_WORDS[name][kind]))
        if name in _HEIGHTS:
            return Shown(self.notation.length_text(_shared_cell(row, name), self._length_unit(row)))
        if name == "backsight" and "heading" in row.measurements:
            heading = row.measurements["heading"]
            return Shown(heading.text(name) if heading.kind == Kind.ANGLE else "")
        return Shown(next(filter(None, (each.text(name) for each in row.measurements.values())), ""))

    def _stored_value(self, row: Row, slot: str) -> Shown:
        measurement = row.measurements.get(slot)
        if measurement is None:
            return Shown("")
        if not measurement.text("value"):
            return Shown("", State.WAITING, tr("Planned, and not yet measured."))
        try:
            if slot == "distance":
                self.notation.stored_length(measurement.cells["value"])
                text = self.notation.length_text(measurement.cells["value"], self._length_unit(row))
            else:
                text = self.notation.angle_text(measurement)
        except ValueError as error:
            return Shown(measurement.text("value"), State.FAULTY, f"“{measurement.text('value')}” {error}")
        remark = remark_on(measurement)
        if measurement.kind == Kind.VERTICAL_ANGLE:
            remark = "; ".join(filter(None, [tr("Stored as the vertical angle {angle}", angle=text), remark]))
            text = self.notation.zenith_text(measurement)
        return Shown(text, State.OFF if measurement.is_off else State.BOOKED, remark)

    def points_of(self, index: int) -> list[str]:
        return [self.text(self.rows[index], name) for name in ("backsight", "station", "target")]

    def next_cell(self, index: int, name: str) -> tuple[int, str]:
        """Heights are asked for only beside a zenith angle, and a station only where none is carried forward."""
        row = self.rows[index]
        following = self._next_usual(name)
        needs_heights = self.text(row, "zenith") or _stored_kind(row, "distance") == Kind.SLOPE_DISTANCE
        if following is not None and (following not in _HEIGHTS or needs_heights):
            return index, following
        index = min(index + 1, len(self.rows) - 1)
        return index, "target" if self.text(self.rows[index], "station") else "station"

    # Carrying forward

    def start_setup(self) -> None:
        """In the last row: on the last target, or on whichever station is typed, and with a set of its own."""
        self.rows[-1].starts_setup = True
        self._carry_into(len(self.rows) - 1)

    def _kind_of_heading(self, row: Row) -> Kind | None:
        """As far as a row shows it that may not be booked yet."""
        if row.measurements and not row.typed:
            return _stored_kind(row, "heading")
        if not self.text(row, "heading"):
            return None
        try:
            return self._heading_kind(row, row.entries())
        except ValueError:
            return None

    def _carry_into(self, index: int) -> None:
        row = self.rows[index]
        above = self.rows[index - 1] if index else None
        row.carried = {}
        if above is not None:
            station = row.typed["station"].text if "station" in row.typed else self._next_station(index)
            carried = {"station": Entry(station), "target_height": self.entry(above, "target_height")}
            if station == self.text(above, "station") and not row.starts_setup:
                carried.update({name: self.entry(above, name) for name in ("backsight", "instrument_height", "set")})
            else:
                carried.update(self._new_setup(index, station))
            if self._runs_on_bearings(index) and not row.typed.get("backsight", Entry("")).text:
                carried.update(backsight=Entry(""), heading_kind=self.entry(above, "heading_kind"))
            row.carried = {name: entry for name, entry in carried.items() if entry.text}
        if row.typed:
            self._rows_at[self.text(row, "station")].append(row)

    def _next_station(self, index: int) -> str:
        """A traverse moves on to its foresight. A round of directions, or a run of side shots, stays."""
        above = self.rows[index - 1]
        backsight, station, target = self.points_of(index - 1)
        kind = self._kind_of_heading(above)
        if self.rows[index].starts_setup:
            return target or station
        earlier = self.points_of(index - 2) if index > 1 else ["", "", ""]
        radiates = earlier[1] == station and earlier[2] not in (target, backsight)
        stays = kind == Kind.DIRECTION or target == backsight or radiates
        return station if stays or not target else target

    def _new_setup(self, index: int, station: str) -> dict[str, Entry]:
        row, above = self.rows[index], self.rows[index - 1]
        earlier = [each for each in self._rows_at.get(station, ()) if each is not row]
        earlier = [each for each in earlier if self.text(each, "station") == station]
        backsight = ""
        if self._kind_of_heading(above) != Kind.DIRECTION:
            if station == self.text(above, "target"):
                backsight = self.text(above, "station")
            elif earlier:
                backsight = self.text(earlier[-1], "backsight")
            else:  # it was the foresight before some side shots
                latest = reversed(self.rows[max(index - MOST_SIDE_SHOTS, 0) : index])
                stations = (self.text(each, "station") for each in latest if self.text(each, "target") == station)
                backsight = next(stations, "")
        taken = {self.text(each, "set") for each in earlier if self._kind_of_heading(each) == Kind.DIRECTION}
        return {"backsight": Entry(backsight), "set": Entry(self._unused_set(taken))}

    def _unused_set(self, taken: set[str]) -> str:
        if not taken and not self._set_prefix:
            return ""
        names = (f"{self._set_prefix}{number}" for number in itertools.count(len(taken) + 1))
        return next(name for name in names if name not in taken)

    def _runs_on_bearings(self, index: int) -> bool:
        """One bearing starts a traverse of angles. After two, more are likely."""
        kinds = {self._kind_of_heading(row) for row in self.rows[max(index - 2, 0) : index]}
        return index > 1 and kinds in ({Kind.BEARING}, {Kind.AZIMUTH})

    # Booking

    def _removal(self, rows: Sequence[Row]) -> list[Measurement]:
        return [measurement for row in rows for measurement in row.measurements.values()]

    def _take_out(self, rows: Sequence[Row]) -> None:
        super()._take_out(rows)
        for row in rows:
            row.measurements = {}
            row.mark_as_booked()

    def _book(self, write: Write) -> None:
        planned = {row: self._changes(row) for row in self.rows if row.typed}
        ready = {row: changes for row, changes in planned.items() if changes is not None}
        all_changes = [change for changes in ready.values() for change in changes.values()]
        if all_changes:
            write(all_changes)
        for row, changes in ready.items():
            self._settle(row, changes)

    def _settle(self, row: Row, changes: Mapping[str, Change]) -> None:
        ids = {name: Entry(self.text(row, name)) for name in ("station", "backsight", "target")}
        was_horizontal = _stored_kind(row, "distance") == Kind.DISTANCE and "distance_kind" not in row.typed
        if "station" in row.typed and row.measurements:
            self._rows_at[ids["station"].text].append(row)
        for slot, change in changes.items():
            change.settle()
            row.measurements[slot] = change.measurement
            if change.cells is None:
                del row.measurements[slot]
        row.mark_as_booked()
        if not row.measurements:
            row.typed = {name: entry for name, entry in ids.items() if entry.text}
            row.lacks = tr("It has no measurement yet.")
        if was_horizontal and _stored_kind(row, "distance") == Kind.SLOPE_DISTANCE:
            self.notices.append(tr("The distance now counts as slope. If it is horizontal, type h under Distance is."))

    def _changes(self, row: Row) -> dict[str, Change] | None:
        """For each measurement that is to change. None if the row must wait."""
        entries = row.entries()
        values = self._values(row, entries)
        kinds = self._kinds(row, entries)
        filled = [slot for slot in _SLOTS if (entries[slot].text if slot in entries else slot in row.measurements)]
        shared = self._shared_cells(row, values, kinds["heading"] if "heading" in filled else None)
        self._check_ends(row, shared, values.get("heading"), kinds["heading"] if "heading" in filled else None)
        if row.faults:
            return None
        if not filled and not row.measurements:
            row.lacks = tr("It has no measurement yet.")
            return None
        if filled and not (shared["station"] and shared["target"]):
            row.lacks = tr("It needs a station and a target.")
            return None
        changes = {slot: Change(each, None) for slot, each in row.measurements.items() if slot not in filled}
        for slot in filled:
            measurement = row.measurements.get(slot, Measurement(None, {}))
            wanted = self._wanted_cells(row, measurement, kinds[slot], shared)
            value = values.get(slot)
            if isinstance(value, Angle):
                wanted.update(self.notation.angle_cells(value, measurement))
            elif value is not None:
                wanted["value"] = value
            for change in change_of(measurement, wanted):
                changes[slot] = change
        return changes

    def _values(self, row: Row, entries: Mapping[str, Entry]) -> dict[str, Angle | float | None]:
        """Of the cells that were typed. None for one that was emptied."""
        values: dict[str, Angle | float | None] = {}
        for name in (name for name in (*_SLOTS, *_HEIGHTS) if name in entries):
            try:
                values[name] = self._value(name, entries[name], self._length_unit(row)) if entries[name].text else None
            except ValueError as error:
                row.refuse(name, error)
        return values

    def _value(self, name: str, entry: Entry, length_unit: str) -> Angle | float:
        if name in ("heading", "zenith"):
            angle = self.notation.angle(entry)
            if name == "zenith" and (not 0 <= angle.radians <= math.tau or _is_quadrant_bearing(entry)):
                raise ValueError(tr("is no zenith angle, which runs from straight up to a full circle. Convert it."))
            return angle
        length = self.notation.length(entry, length_unit)
        if name == "distance" and length <= 0:
            raise ValueError(tr("is zero or less. Correct it, or leave the cell empty."))
        return length

    def _kinds(self, row: Row, entries: Mapping[str, Entry]) -> dict[str, Kind]:
        kinds = {"heading": Kind.DIRECTION, "distance": Kind.DISTANCE, "zenith": Kind.ZENITH}
        if "zenith" not in entries and _stored_kind(row, "zenith") == Kind.VERTICAL_ANGLE:
            kinds["zenith"] = Kind.VERTICAL_ANGLE
        for slot, find in (("heading", self._heading_kind), ("distance", self._distance_kind)):
            try:
                kinds[slot] = find(row, entries)
            except ValueError as error:
                row.refuse(f"{slot}_kind", error)
        return kinds

    def _heading_kind(self, row: Row, entries: Mapping[str, Entry]) -> Kind:
        stored = _stored_kind(row, "heading")
        if entries.get("heading_kind", Entry("")).text:
            return _kind_typed("heading_kind", entries["heading_kind"].text)
        if _is_quadrant_bearing(entries.get("heading", Entry(""))):
            return Kind.AZIMUTH if stored == Kind.AZIMUTH else Kind.BEARING
        if stored is not None and "backsight" not in entries:
            return stored
        return Kind.ANGLE if self.text(row, "backsight") else Kind.DIRECTION

    def _distance_kind(self, row: Row, entries: Mapping[str, Entry]) -> Kind:
        """A distance that is there already changes only when its row first gets a zenith angle."""
        stored = _stored_kind(row, "distance")
        if entries.get("distance_kind", Entry("")).text:
            return _kind_typed("distance_kind", entries["distance_kind"].text)
        had_zenith = "zenith" in row.measurements
        has_zenith = bool(entries["zenith"].text) if "zenith" in entries else had_zenith
        if stored is not None and (had_zenith or not has_zenith):
            return stored
        return Kind.SLOPE_DISTANCE if has_zenith else Kind.DISTANCE

    def _shared_cells(self, row: Row, values: Mapping[str, object], heading: Kind | None) -> dict[str, Cell]:
        shared: dict[str, Cell] = {name: self.text(row, name) for name in ("station", "backsight", "target", "set")}
        shared.update({name: values.get(name, _shared_cell(row, name)) for name in _HEIGHTS})
        if heading not in (None, Kind.ANGLE):
            if row.typed.get("backsight", Entry("")).text:
                row.refuse("backsight", tr("is a backsight, which only an angle has. Empty it."))
            shared["backsight"] = ""
        return shared

    def _check_ends(self, row: Row, shared: Mapping[str, Cell], value: object, heading: Kind | None) -> None:
        station, backsight, target = (shared[name] for name in ("station", "backsight", "target"))
        for name in ("backsight", "target"):
            if station and shared[name] == station:
                row.faults[name] = tr("“{name}” is the station itself. Correct one of them.", name=station)
        if heading != Kind.ANGLE:
            return
        is_zero = isinstance(value, Angle) and abs(math.sin(value.radians)) < ROUNDING
        if not backsight:
            row.faults["backsight"] = tr("An angle needs a backsight. Fill it in.")
        elif backsight == target and not is_zero and row.typed.keys() & {"heading", "backsight", "target"}:
            row.faults["heading"] = tr(
                "The angle from the backsight to itself is not zero. For circle readings, empty the backsight."
            )

    def _wanted_cells(
        self, row: Row, measurement: Measurement, kind: Kind, shared: Mapping[str, Cell]
    ) -> dict[str, Cell]:
        """Of a measurement that stays what it is, only those that were typed."""
        is_new = measurement.feature_id is None
        wanted = {name: cell for name, cell in shared.items() if kind != measurement.kind or name in row.typed}
        has_heading = bool(self.text(row, "heading")) or "heading" in row.measurements
        if SLOT_OF_KIND[kind] != "heading" and has_heading and not measurement.text("backsight"):
            wanted.pop("backsight", None)  # only a row without an angle must keep it elsewhere
        if kind != measurement.kind:
            wanted["type"] = KIND_NAMES[kind]
        if is_new:
            wanted["booking_row"] = row.number or None
        if is_new or not measurement.text("value"):
            wanted.update(self.notation.length_unit_cell(self._length_unit(row)))
        return wanted


def _is_quadrant_bearing(entry: Entry) -> bool:
    """Of a text that reads as an angle."""
    return entry.text[:1].upper() in ("N", "S")

"""A job's layers as plain tables, to which files can be added."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trigpoint.solver.amending.adding import Files, add_files, first_files, last_number_in
from trigpoint.solver.amending.amendment import Survey, other_control, states_all_units
from trigpoint.solver.amending.contents import TableChoice, declared
from trigpoint.solver.amending.scales import applied_scale_in
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading.files import Source
from trigpoint.solver.reading.formats import read_source
from trigpoint.solver.reading.sources import read_files
from trigpoint.solver.reading.tables.reader import assemble_network, read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets
from trigpoint.solver.tools import job

PLANE = Settings(frame="plane")


def files_of(texts, crs="", answers=None, chosen=PLANE):
    """Or of the path of a project, which names further files."""

    def read():
        if isinstance(texts, Path):
            return read_files([texts], chosen, crs, {}, "")[0]
        contents = [read_source(Source(name, text.encode(), chosen)) for name, text in texts.items()]
        return [declared(each, {"control.csv": TableChoice(role="fixed")}) for each in contents]

    return Files(read, chosen, crs, answers=answers or {})


class Layers:
    """Tables that take an amendment as a job's layers do."""

    is_own = True

    def __init__(self, texts, crs="", chosen=PLANE):
        self.chosen = chosen
        network, books, _ = first_files(files_of(texts, crs, chosen=chosen))
        points, observations = map(as_table, network_sheets(network, chosen, books).values())
        self.points, self.observations, self.crs, self.settings = points, [observations], crs, chosen

    def survey(self):
        network = assemble_network([self.points], self.observations, self.settings, self.crs, planned=True)
        drawn = np.where(np.isnan(self.points.geometry), network.points.coordinates, self.points.geometry)
        may_change_units = self.is_own and states_all_units(self.observations)
        return Survey(network, drawn, self.settings, may_change_units, applied_scale_in(self.observations))

    def take(self, amendment):
        changed, ids = as_table(amendment.points), self.points.columns["id"]
        for row, name in enumerate(changed.columns["id"]):
            if name not in ids:
                self.points.geometry = np.vstack([self.points.geometry, changed.geometry[row]])
                for cells in self.points.columns.values():
                    cells.append(None)
                ids[-1] = name
            self.points.geometry[ids.index(name)] = changed.geometry[row]
            for header in {*changed.columns, *self.points.columns}:
                cells = self.points.columns.setdefault(header, [None] * len(ids))
                cells[ids.index(name)] = changed.columns[header][row] if header in changed.columns else None
        self.points.rows = range(1, len(ids) + 1)
        for source, table in enumerate(self.observations):
            for row in amendment.bearings_off(source):
                table.columns["use"][row - 1] = "no"
        if amendment.observations is not None and len(amendment.observations):
            self.observations.append(as_table(amendment.observations))
        self.crs, units = amendment.network.crs, amendment.network.units
        self.settings = replace(self.settings, height_unit=units.height, length_unit=units.length)
        return amendment

    def addition(self, texts, answers=None, crs=None):
        files = files_of(texts, self.crs if crs is None else crs, answers, self.chosen)
        return add_files(self.survey(), files, last_number_in(self.observations))

    def add(self, texts, answers=None, crs=None):
        addition = self.addition(texts, answers, crs)
        self.take(addition.amendment)
        return addition

    def tie(self, control, crs=""):
        return self.take(other_control(self.survey(), control, crs))

    def result(self):
        return job.adjust(read_network(self.points, self.observations, self.settings, self.crs), self.settings)

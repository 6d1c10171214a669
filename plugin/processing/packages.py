"""The outputs of one run that go to one GeoPackage, and the layers that they become there."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.sheets.sheet import Sheet
from ...solver.tools.outputs import Layer
from ...solver.tools.plans import NETWORK_LAYERS
from ...solver.tools.results import RESULT_LAYERS
from ...solver.writing.files import FileSet
from ...solver.writing.places import Claims, Place, same_file
from ..layers.geopackage import RESULT_TABLES, Package, refuse_taken_names, write_geopackage
from ..layers.geopackage_contents import StoredTable, is_reserved, stored_tables
from ..layers.reprojection import Reprojection

_NETWORK_TABLES = [layer.name for layer in NETWORK_LAYERS]


def usual_name(layer: Layer) -> str:
    """That of a layer which the user has not named."""
    if layer.name == "problems" or layer in RESULT_LAYERS:
        return RESULT_TABLES[layer.name]
    return "_".join(re.findall("[a-z]+", layer.label.lower()))


def by_file(places: Mapping[Layer, Place]) -> list[SharedPackage]:
    packages: list[SharedPackage] = []
    for layer, place in places.items():
        package = next((each for each in packages if same_file(each.path, place.path)), None)
        if package is None:
            package = SharedPackage(place.path)
            packages.append(package)
        package.given_names[layer] = place.layer
    return packages


class SharedPackage:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.given_names: dict[Layer, str] = {}  # empty where the user named only the file

    def check(self, claims: Claims) -> None:
        """Before the job. A file that holds nothing but an input is that input."""
        for layer, name in self.given_names.items():
            if is_reserved(name):
                text = tr("{name} keeps the name {layer} for its own styles or indexes. Give the layer another name.")
                raise TrigpointError(text.format(name=self.path, layer=name))
            claims.claim(Place(self.path, name or usual_name(layer)))
        tables = list(stored_tables(self.path).values())
        if len(tables) == 1 and not all(self.given_names.values()):
            only = Place(self.path, tables[0].name)
            if claims.is_input(only):
                claims.refuse_taken(only)

    def write(self, files: FileSet, sheets: Mapping[str, Sheet], reprojection: Reprojection) -> dict[Layer, str]:
        """Gives the source of each layer that it writes."""
        tables = stored_tables(self.path)
        names = {layer: name or usual_name(layer) for layer, name in self.given_names.items()}
        absent = [name.lower() for layer, name in names.items() if layer.name not in sheets]
        names = {layer: name for layer, name in names.items() if layer.name in sheets}
        if not names:
            return {}
        first = next(iter(names))
        if self._takes_name_of_file(files.claims, tables, sheets[first.name]):
            names[first] = self.path.stem
        else:
            unnamed = [name for layer, name in names.items() if not self.given_names[layer]]
            refuse_taken_names(self.path, [name for name in unnamed if name in _NETWORK_TABLES])
        package = Package({name: sheets[layer.name] for layer, name in names.items()}, reprojection)
        write_geopackage(files, self.path, package, absent)
        if list(self.given_names.values()) == [""] and set(tables) <= {names[first].lower()}:
            return {first: str(self.path)}
        return {layer: f"{self.path}|layername={name}" for layer, name in names.items()}

    def _takes_name_of_file(self, claims: Claims, tables: Mapping[str, StoredTable], sheet: Sheet) -> bool:
        """As any algorithm's layer does that has a file to itself, and so again in the next run."""
        stem = self.path.stem.lower()
        if list(self.given_names.values()) != [""] or is_reserved(stem):
            return False
        if stem not in tables:
            return not tables
        is_part_of_a_network = stem in _NETWORK_TABLES and len(tables) > 1
        is_free = not is_part_of_a_network and not claims.is_input(Place(self.path, stem))
        return is_free and tables[stem].is_earlier(sheet)

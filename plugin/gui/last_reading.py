"""What the dock's last job read, so that a message can lead to its place even if the job was refused."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...solver.network.model import Network
from ...solver.network.settings import Settings
from ..layers.inputs import Inputs


@dataclass
class LastReading:
    """`network` and its points' `places` are known once the inputs have been read."""

    inputs: Inputs
    network: Network | None = None
    places: np.ndarray | None = None

    def read(self, settings: Settings, planned: bool) -> Network:
        """A tool may read again under other settings; the first reading is the one that is remembered."""
        network = self.inputs.network(settings, planned).with_observed_coordinates()
        if self.network is None:
            self.remember(network, network.points.coordinates[:, :2])
        return network

    def remember(self, network: Network, places: np.ndarray) -> None:
        self.network = network
        self.places = places

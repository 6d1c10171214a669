"""This must fail: with a deprecation warning from the plugin's code, and with an error that the plugin catches."""

import warnings

import numpy as np

from trigpoint.solver import arrays


class Outdated:
    def __len__(self):
        warnings.warn("an outdated length", DeprecationWarning, stacklevel=2)
        return 0


def main(window):
    assert np.lib.NumpyVersion(np.__version__) >= "2.3.0"
    arrays.groups(Outdated())
    window.dock.workspace.message_bar.guarded(divmod, 1, 0)()

"""numpy 1.x on Windows makes 32-bit integers unless it is told otherwise. This makes the solver's numpy do the same."""

import sys

import numpy as np

# Those whose result has the default integer if they are given only Python's integers and truth values.
MAKERS = "append arange array asarray concatenate cumsum empty full hstack indices ones repeat select tile where zeros"


def _is_explicitly_wide(value):
    if isinstance(value, (list, tuple)):
        return any(map(_is_explicitly_wide, value))
    return value is np.int64 or (isinstance(value, (np.ndarray, np.generic)) and value.dtype == np.int64)


class NarrowNumpy:
    def __init__(self, integer):
        self._integer = integer
        for name in MAKERS.split():
            setattr(self, name, self._narrowing(getattr(np, name), name in ("arange", "full", "repeat", "tile")))

    def __getattr__(self, name):
        return getattr(np, name)

    def _narrowing(self, function, takes_sizes):
        def make(*arguments, **keywords):
            made = function(*arguments, **keywords)
            # The type of a count or a shape does not pass to the result.
            deciding = [*arguments, *keywords.values()]
            if takes_sizes and len(arguments) > 1 and function is not np.arange:
                del deciding[0 if function is np.full else 1]
            if isinstance(made, np.ndarray) and made.dtype == np.int64 and not _is_explicitly_wide(deciding):
                return made.astype(self._integer)
            return made

        return make


def narrow_the_default_integer(monkeypatch, integer):
    narrow = NarrowNumpy(integer)
    for name, module in list(sys.modules.items()):
        if name.startswith("trigpoint.solver") and getattr(module, "np", None) is np:
            monkeypatch.setattr(module, "np", narrow)

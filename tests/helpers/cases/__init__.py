"""One small, valid set of inputs for every algorithm.

Each module has `CASES`, the parameters by algorithm, in which a value with a suffix is an input
file. Its `inputs(folder, random)` writes files, and returns layers to be saved as GeoPackages.
"""

import pkgutil
from importlib import import_module

import numpy as np

from everywhere_inputs import save

_MODULES = [import_module(f".{found.name}", __name__) for found in pkgutil.iter_modules(__path__)]
CASES = {key: given for module in _MODULES for key, given in module.CASES.items()}


def write_inputs(folder):
    for module in _MODULES:
        if hasattr(module, "inputs"):
            for name, layer in module.inputs(folder, np.random.default_rng(3)).items():
                save(layer, folder / f"{name}.gpkg")

"""Writes the bundled models into algorithms/models. Usage: make_models.py [ID...]

Run it on the oldest QGIS that Isogal supports: newer ones read its files, and not the reverse.
"""

import pkgutil
import sys
from importlib import import_module

import models

import checkout

if __name__ == "__main__":
    checkout.start_qgis()
    every = [found.name for found in pkgutil.iter_modules(models.__path__)]
    for key in sys.argv[1:] or sorted(set(every) - {"builder"}):
        import_module(f"models.{key}").build()

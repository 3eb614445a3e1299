"""Faults of real records, from a simulator that was written apart from Isogal."""

import runpy
from functools import cache

import numpy as np

import checkout
from auv_support import table_layer
from isogal.core.statistics import rms
from support import run_algorithm

SIMULATOR = checkout.ROOT.parent / "shared" / "tools" / "simulate_dive.py"
WARM = {"gradient": 66.934}
SLOW = {"rate": 10, "nav_rate": 1}
FAULTS = {  # the simulator's effects, the error allowed in mGal RMS, and words of the warning
    "none": ({}, 1.0, ""),
    "swell": ({"swell": 0.3, "depth_noise": 0.002, "seconds": 900}, 1.5, ""),
    "slow navigation, joined by lines": (SLOW, 1.2, ""),
    "slow navigation, held": ({**SLOW, "join": "hold"}, 1.2, ""),
    "clock of a second dive": ({"dives": 2, "clock_later": 0.5}, 1.0, "Dive 2: the navigation"),
    "clock drift": ({"clock_drift": 50}, 1.0, "clock drifts"),
    "clock offset": ({"clock": 1}, 1.0, "1.00 s later"),
    "bias of x": ({"terrain": 1, "bias_x": 100}, 1.2, "x accelerometer has a bias"),
    "bias of z": ({**WARM, "bias_z": 100}, 1.0, ""),
    "scale": ({**WARM, "scale": 300}, 1.0, ""),
    "thermal lag": ({**WARM, "lag": 300}, 1.0, ""),
    "thermal curvature": ({**WARM, "curve": 0.5}, 1.0, ""),
    "thermometer's steps": ({**WARM, "t_quantum": 0.0625}, 1.0, ""),
    "depth scale": ({"depth_scale": 0.01}, 1.5, "depth scale is off"),
    "misalignment": ({"misalign": 2}, 1.0, "misaligned"),
    "lever arm": ({"lever": 1.5}, 1.0, "lever arm of 1.5"),
}


@cache
def _simulator():
    return runpy.run_path(str(SIMULATOR))["simulate"]


def reduced(seed, effects):
    """With defaults: the error in mGal RMS, that over g_sigma, the share kept, and the warnings.

    A sensor with a thermal gradient is corrected by the full model, against the true anomaly.
    """
    track = _simulator()(seed, **effects)
    steps = [run_algorithm("auvgravity", INPUT=table_layer(track))]
    steps.append(run_algorithm("underwateranomaly", INPUT=steps[-1]["OUTPUT"]))
    field = "free_air"
    if "gradient" in effects:
        field, chosen = "fa_corr", {"REFERENCE_FIELD": "true_fa", "FIT": 1}
        steps.append(run_algorithm("temperaturecorrection", INPUT=steps[-1]["OUTPUT"], **chosen))
    rows = [(row[field], row["g_sigma"], row["true_fa"]) for row in _good(steps[-1].layer())]
    anomaly, sigma, truth = np.transpose(rows)
    error, warnings = rms(anomaly - truth), [text for step in steps for text in step.warnings]
    return error, error / rms(sigma), len(rows) / len(track["time"]), warnings


def _good(layer):
    return (row for row in layer.getFeatures() if row["g_ok"])

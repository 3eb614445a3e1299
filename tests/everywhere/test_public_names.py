"""Saved models and scripts rely on ids, parameter names and the order of options.

public_names.json may gain entries and never loses one. To add what is new to it, run this file
with ISOGAL_PIN=1. An option that is only reworded is reworded there too.
"""

import json
import os
from pathlib import Path

import pytest
from qgis.core import QgsProcessingParameterDefinition

PINNED = Path(__file__).with_name("public_names.json")
DATA = ("source", "raster", "file")
FILTER = {"INPUT": None, "VERTICAL": 0, "UPWARD": 0, "DENOISE": False}
TERRAIN = {
    "DEM": None, "REGIONAL_DEM": None, "DENSITY": 2670, "WATER_DENSITY": 1030, "RADIUS": 166735,
    "INNER_RADIUS": 0, "CURVATURE": True, "VOIDS": 0, "METHOD": 0,
}  # fmt: skip


def blank(names):
    return dict.fromkeys(names.split())


DEFAULTS = {
    "terraincorrection": {**blank("INPUT HEIGHT_FIELD"), **TERRAIN, "STATION_FIT": 0},
    "terraincorrectiongrid": {**TERRAIN, **blank("EXTENT CELL_SIZE")},
    "bougueranomaly": {
        **blank("INPUT GRAVITY_FIELD HEIGHT_FIELD TERRAIN_FIELD DEM"),
        "DENSITY": 2670,
        "ATMOSPHERE": True,
    },
    **dict.fromkeys(["thg", "tilt", "thgta", "tdx", "hta", "ithg", "tathg", "mgthg"], FILTER),
    "analyticsignal": FILTER,
    "thgmth": {**FILTER, "M": None},
    "gf": {**FILTER, "M": 1.5},
    "gridpoints": blank("INPUT VALUE_FIELD CELL_SIZE"),
    "derivative": {"INPUT": None, "DIRECTION": 2, "ORDER": 1, "VERTICAL": 0},
    "reducetopole": {"INPUT": None, "INCLINATION": 90, "DECLINATION": 0},
    "auvgravity": blank("INPUT PROFILE_FIELD"),
    "underwateranomaly": blank("INPUT GRAVITY_FIELD DEPTH_FIELD"),
    "downwardcontinuation": blank(
        "INPUT DEPTH_FIELD SURFACE ANOMALY_FIELD BATHYMETRY MODEL REPORT"
    ),
    "temperaturecorrection": {
        **blank("INPUT ANOMALY_FIELD TEMPERATURE_FIELD REFERENCE_FIELD PROFILE_FIELD GRADIENT"),
        "T0": 23.8,
    },
    "importtable": blank("INPUT CRS"),
}
FIELDS = {
    "terraincorrection": "tc dem_dz tc_cover",
    "bougueranomaly": "normal_g free_air atmos bullard_a bullard_b sba tc cba",
    "tiltdepth": "depth",
    "auvgravity": "gravity g_sigma distance g_ok",
    "globalmodel": "ggm",
    "downwardcontinuation": "dc_ref dc_sigma dc_ggm dc_rtm",
    "underwateranomaly": "normal_g free_air",
    "temperaturecorrection": "temp_corr fa_corr",
}


def is_optional(parameter):
    return bool(parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional)


def test_everything_has_help_tags_and_a_default(provider):
    for algorithm in provider.algorithms():
        assert len(algorithm.shortHelpString()) > 60 and len(algorithm.tags()) >= 3, algorithm.id()
        assert algorithm.displayName() and algorithm.group() and all(algorithm.tags())
        for parameter in algorithm.parameterDefinitions():
            where = algorithm.id(), parameter.name()
            assert parameter.description(), where
            if parameter.isDestination():  # a model's outputs cannot have help
                assert parameter.help() or algorithm.groupId() == "models", where
                continue
            assert parameter.help(), where
            if parameter.type() not in DATA and not is_optional(parameter):
                assert parameter.defaultValue() is not None, where
                assert parameter.checkValueIsAcceptable(parameter.defaultValue()), where


@pytest.mark.parametrize("key", DEFAULTS)
def test_the_main_parameters_and_their_defaults(provider, key):
    found = {p.name(): p.defaultValue() for p in provider.algorithm(key).parameterDefinitions()}
    assert {name: found[name] for name in DEFAULTS[key]} == DEFAULTS[key]
    assert "OUTPUT" in found


@pytest.mark.parametrize("key", FIELDS)
def test_the_main_fields(cases, key):
    assert set(FIELDS[key].split()) <= set(cases(key).contents["OUTPUT"])


def names_of(algorithm):
    """The type of each parameter and output, or its options."""
    names = {
        p.name(): p.options() if p.type() == "enum" else p.type()
        for p in algorithm.parameterDefinitions()
    }
    return {**{output.name(): output.type() for output in algorithm.outputDefinitions()}, **names}


def test_no_pinned_name_has_gone_and_no_option_has_moved(provider):
    pinned = json.loads(PINNED.read_text(encoding="utf-8"))
    today = dict(sorted((item.name(), names_of(item)) for item in provider.algorithms()))
    for key, names in pinned.items():
        for name, kind in names.items():
            found = today[key][name]
            assert (found[: len(kind)] if isinstance(kind, list) else found) == kind, (key, name)
    if os.environ.get("ISOGAL_PIN"):
        PINNED.write_text(_layout(today), encoding="utf-8")
    else:
        assert today == pinned, "Pin the new names: run this test with ISOGAL_PIN=1."


def _layout(names):
    """JSON with a line for each parameter."""

    def lines(entries):
        pairs = entries.items()
        return ",\n".join(f'    "{k}": {json.dumps(v, ensure_ascii=False)}' for k, v in pairs)

    return "{\n" + ",\n".join(f'  "{k}": {{\n{lines(v)}\n  }}' for k, v in names.items()) + "\n}\n"

"""A dive, its reduced lines, and the ship data above."""

from auv_support import take
from everywhere_inputs import layer_of
from isogal.core.examples.auv import AuvSimulation, auv_survey
from simulated_sea import generated_model, write_gfc

LINES = {"INPUT": "lines.gpkg"}
CASES = {
    "auvgravity": {"INPUT": "dive.gpkg"},
    "underwateranomaly": LINES,
    "downwardcontinuation": {**LINES, "SURFACE": "ship.gpkg"},
    "temperaturecorrection": {**LINES, "FIT": 1},  # the dialog and a script differ in its default
    "globalmodel": {**LINES, "MODEL": "model.gfc"},
    "validatesurvey": LINES,
    "auvchain": {"INPUT": "dive.gpkg", "SURFACE": "ship.gpkg", "GRADIENT": 66.934, "FIT": 1},
}


def inputs(folder, random):
    survey = auv_survey(AuvSimulation(length=1200.0))
    write_gfc(folder / "model.gfc", generated_model(8))
    rows = slice(None, None, 16)
    lines = take({k: survey.track[k] for k in ("lon", "lat", "profile", "time", "depth")}, rows)
    truth, temperature = take(survey.truth, rows), survey.track["temperature"][rows]
    error = 66.934 * (temperature - 23.8) + random.normal(0, 0.1, len(temperature))
    lines.update(temperature=temperature, gravity=truth["gravity"], dc_ref=truth["free_air"])
    return {
        "dive": layer_of(take(survey.track, survey.track["profile"] == 1)),
        "lines": layer_of({**lines, "free_air": truth["free_air"] + error}),
        "ship": layer_of(take(survey.ship, slice(None, None, 5))),
    }

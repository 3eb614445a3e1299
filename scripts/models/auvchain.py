"""The model "AUV records to validated anomalies"."""

from qgis.core import QgsProcessingModelChildParameterSource as Source

from .builder import Builder, same


def build() -> None:
    model = Builder(
        "AUV records to validated anomalies",
        """From raw AUV records, ship gravity and bathymetry to a track with the corrected anomaly
        (fa_corr) and the ship's reference at the same depth (dc_ref), and a report.

        Fields are found by their usual names: time, depth or pressure, heading, pitch, roll, ax1 to
        az2, temperature and profile. The navigation may be a layer of its own. For other names,
        open the model in the designer. Its accuracy is known from simulated records only. Try it on
        the AUV survey of "Example data".""",
    )
    named = Source.fromChildOutput
    depth = {"DEPTH_FIELD": named("gravity", "DEPTH_NAME")}
    compared = {
        **depth,
        "OK_FIELD": named("gravity", "OK_NAME"),
        "ANOMALY_FIELD": named("anomaly", "ANOMALY_NAME"),
        "REFERENCE_FIELD": named("reference", "REFERENCE_NAME"),
    }
    gravity = model.step("gravity", "auvgravity", same("INPUT", "NAVIGATION", "CLOCK_OFFSET"))
    anomaly = model.step(
        "anomaly",
        "underwateranomaly",
        takes={"INPUT": gravity, "GRAVITY_FIELD": named("gravity", "GRAVITY_NAME"), **depth},
    )
    reference = model.step(
        "reference",
        "downwardcontinuation",
        same("SURFACE", "ANOMALY_FIELD", "BATHYMETRY", "MODEL"),
        {"INPUT": anomaly, **depth},
    )
    track = model.step(
        "track",
        "temperaturecorrection",
        same("FIT", "T0", "GRADIENT", "CALIBRATION_PROFILES"),
        {"INPUT": reference, **compared},
        {"OUTPUT": "Track"},
    )
    model.step(
        "validation",
        "validatesurvey",
        takes={"INPUT": track, "CORRECTED_FIELD": named("track", "CORRECTED_NAME"), **compared},
        gives={"OUTPUT": "Statistics", "REPORT": "Report"},
    )
    model.save("auvchain")

"""The model "AUV records to validated anomalies"."""

from .builder import Builder, same


def build() -> None:
    model = Builder(
        "AUV records to validated anomalies",
        """From raw AUV records, ship gravity and bathymetry to a track with the corrected anomaly
        (fa_corr) and the ship's reference at the same depth (dc_ref), and a report.

        Fields are found by their usual names: time, depth, heading, pitch, roll, ax1 to az2,
        temperature and profile. For other names, or a lever arm, open the model in the designer.
        The filter has been checked on simulated records only. Try it on the AUV survey of
        "Example data".""",
    )
    gravity = model.step("gravity", "auvgravity", same("INPUT"))
    anomaly = model.step("anomaly", "underwateranomaly", takes={"INPUT": gravity})
    reference = model.step(
        "reference",
        "downwardcontinuation",
        same("SURFACE", "ANOMALY_FIELD", "BATHYMETRY", "MODEL"),
        {"INPUT": anomaly},
    )
    track = model.step(
        "track",
        "temperaturecorrection",
        same("T0", "GRADIENT", "CALIBRATION_PROFILES"),
        {"INPUT": reference},
        {"OUTPUT": "Track"},
    )
    gives = {"OUTPUT": "Statistics", "REPORT": "Report"}
    model.step("validation", "validatesurvey", takes={"INPUT": track}, gives=gives)
    model.save("auvchain")

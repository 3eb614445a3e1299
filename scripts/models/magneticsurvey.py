"""The model "Flight lines to lineaments and depths"."""

from typing import Any

from .builder import Builder, Source, same


def build() -> None:
    model = Builder(
        "Flight lines to lineaments and depths",
        """From the raw lines of an aircraft, drone or ship magnetometer to a levelled grid, its
        lineaments and the depths of their sources.

        It takes off the diurnal and the main field, levels and micro-levels the lines, grids them
        along their trends, and reduces the grid to the pole. That needs the date, which may be in
        the readings, or the field's inclination and declination. Depths are below the sensor. Try
        it on the aeromagnetic survey of "Example data".""",
    )

    def after(step: str, points: Any) -> dict[str, Any]:
        return {"INPUT": points, "VALUE_FIELD": Source.fromChildOutput(step, "RESULT_FIELD")}

    asks = {"INPUT": "Survey lines", "VALUE_FIELD": "Total field or its anomaly (nT)"}
    asks |= same("DATE", "BASE", "PROFILE_FIELD", "HEIGHT_FIELD", "BASE_OFFSET")
    points = model.step("anomaly", "magneticanomaly", asks, {"ALLOW_NO_DATE": True})
    height = {"HEIGHT_FIELD": Source.fromModelParameter("HEIGHT_FIELD")}
    takes = dict.fromkeys(("DRIFT", "VARYING_DRIFT", "SPLIT", "ALLOW_NO_TIES"), True)
    takes = {**takes, **height, "PROFILE_FIELD": Source.fromModelParameter("PROFILE_FIELD")}
    points = model.step("level", "levellines", takes={**after("anomaly", points), **takes})
    lines = {"PROFILE_FIELD": Source.fromChildOutput("level", "LINE_FIELD")}
    points = model.step("microlevel", "microlevel", takes={**after("level", points), **lines})
    takes = dict.fromkeys(("FOLLOW_TRENDS", "LEAVE_TIES", "DRAPE"), True)
    takes = {**takes, **after("microlevel", points), **lines, **height}
    asks = same("CELL_SIZE", "METHOD", "LEVEL")
    grid = model.step("grid", "gridpoints", asks, takes, {"OUTPUT": "Grid"})
    asks = same("INCLINATION", "DECLINATION")
    pole = model.step("pole", "reducetopole", asks, {"INPUT": grid})
    model.step("lines", "lineaments", takes={"INPUT": pole}, gives={"OUTPUT": "Lineaments"})
    model.step("depths", "euler", takes={"INPUT": pole}, gives={"OUTPUT": "Depths"})
    model.save("magneticsurvey")

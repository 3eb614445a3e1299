"""The model "Stations to Bouguer map"."""

from typing import Any

from qgis.core import QgsProcessingModelChildParameterSource as Source

from .builder import Builder, same


def build() -> None:
    model = Builder(
        "Stations to Bouguer map",
        """From gravity stations and a DEM to a map of the complete Bouguer anomaly, and its edges.

        It runs "Bouguer anomaly", "Grid points" and the MGTHG edge filter, whose maxima mark
        contacts and faults. Try it on the volcano survey of "Example data".

        In mountains, grid by equivalent sources: they bring the stations to one level, so that
        ridges and valleys do not show as edges.""",
    )
    asks = same("INPUT", "GRAVITY_FIELD", "HEIGHT_FIELD", "DEM", "REGIONAL_DEM")
    stations = model.step(
        "stations",
        "bougueranomaly",
        asks | same("DENSITY", "WATER_DENSITY", "RADIUS", "GEOID"),
        gives={"OUTPUT": "Stations"},
        required=("DEM",),
    )
    map_steps(model, stations)
    model.save("bouguermap")


def map_steps(model: Builder, stations: Any) -> None:
    """Grid the anomaly of the step "stations", whose output is given, and map its edges."""
    takes = {
        "INPUT": stations,
        "VALUE_FIELD": Source.fromChildOutput("stations", "ANOMALY_FIELD"),
        "HEIGHT_FIELD": Source.fromChildOutput("stations", "STATION_HEIGHT_FIELD"),
    }
    asks = same("CELL_SIZE", "LEVEL")
    grid = model.step(
        "grid", "gridpoints", {"METHOD": "Gridding", **asks}, takes, {"OUTPUT": "Bouguer"}
    )
    model.step("edges", "mgthg", same("UPWARD"), {"INPUT": grid}, {"OUTPUT": "Edges"})

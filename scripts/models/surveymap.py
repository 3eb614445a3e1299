"""The model "Download DEMs and map the anomaly"."""

from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.core import QgsProcessingParameterBoolean

from .bouguermap import map_steps
from .builder import ROW, Builder, same


def build() -> None:
    model = Builder(
        "Download DEMs and map the anomaly",
        """From gravity stations alone to a map of the complete Bouguer anomaly, and its edges.

        It runs "Download DEMs", and then the steps of "Stations to Bouguer map". The stations
        need their gravity and their surveyed heights. With a DEM of your own, use that model.""",
    )
    model.step(
        "dems",
        "downloaddem",
        same("INPUT", "RADIUS", "MIRROR"),
        # A script that leaves GNSS out would otherwise get the step's own default.
        {"WITH_GEOID": Source.fromExpression("coalesce(@GNSS, false)")},
    )
    gnss = QgsProcessingParameterBoolean("GNSS", "Heights are above the ellipsoid (GNSS)", False)
    gnss.setHelp("The geoid is then downloaded too, to make them heights above sea level.")
    model._ask(gnss, "", False, model.y)
    model.y += ROW
    given = {name: Source.fromModelParameter(name) for name in ("INPUT", "RADIUS")}
    given |= {
        name: Source.fromChildOutput("dems", name) for name in ("DEM", "REGIONAL_DEM", "GEOID")
    }
    asks = same("GRAVITY_FIELD", "HEIGHT_FIELD", "DENSITY", "WATER_DENSITY")
    stations = model.step("stations", "bougueranomaly", asks, given, {"OUTPUT": "Stations"})
    map_steps(model, stations)
    model.save("surveymap")

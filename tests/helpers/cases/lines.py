"""Flight lines with a base station, levelling and gridding."""

from auv_support import take
from everywhere_inputs import layer_of
from flight_support import flight

FLIGHTS = {"INPUT": "flights.gpkg"}
CASES = {
    "igrf": {"INPUT": "stations.gpkg", "DATE": "2024-03-18"},
    "magneticanomaly": {**FLIGHTS, "BASE": "magbase.gpkg"},
    "levellines": {"INPUT": "lines.gpkg"},
    "microlevel": FLIGHTS,
    "gridpoints": {"INPUT": "stations.gpkg", "VALUE_FIELD": "height", "CELL_SIZE": 50.0},
    "magneticsurvey": {**FLIGHTS, "CELL_SIZE": 75.0},
}


def inputs(folder, random):
    survey = flight(size=4000.0, spacing=250.0, step=75.0, tie_spacing=1000.0, spikes=0)
    base = {"lon": survey.base_xy[0], "lat": survey.base_xy[1], **survey.base}
    return {
        "flights": layer_of({"lon": survey.x, "lat": survey.y, **survey.readings}, "EPSG:32630"),
        "magbase": layer_of(take(base, slice(None, None, 6)), "EPSG:32630"),
    }

"""The science: arrays in, arrays out. Imports no QGIS, Qt, GDAL or rasterio.

Units at every interface: metres, seconds, kg/m³, mGal, nT and degrees.
The public names are all here; each loads its module when it is first used.
"""

from .runtime.exports import on_demand

__getattr__, __dir__, __all__ = on_demand(
    __name__,
    {
        "feedback": "Cancelled InputError Messages",
        "geodesy": "Degrees LocalPlane Projection",
        "grid": "Frame Grid Raster",
        "formats.gfc": "GravityModel",
        "formats.grids": "GridFile read_grid_file",
        "formats.tables.positions": "Position",
        "formats.tables.table": "Column Table TableOptions read_table",
        "reductions.bouguer": "Anomalies BouguerSettings bouguer_anomalies",
        "reductions.normal": "Ellipsoid",
        "terrain.correction": "TerrainCorrection terrain_correction",
        "terrain.effect": "TerrainEffect terrain_effect",
        "terrain.gridded": "terrain_correction_grid",
        "terrain.settings": "EffectSettings StationFit TerrainSettings Voids Zones",
        "gridding.scattered": "Gridded GriddingSettings grid_points",
        "filters.derivatives": "EdgeSettings",
        "filters.edges": "edge_map",
        "filters.pole": "PoleSettings reduce_to_pole",
        "filters.spectrum": "Result",
        "filters.vertical": "Method Vertical",
        "interpretation.tilt_depth": "Depths tilt_depth",
        "marine.auv.conventions": "AngleUnit",
        "marine.auv.gravity": "AuvGravity auv_gravity",
        "marine.auv.records": "AuvRecords AuvSettings Smoothing",
        "marine.continuation.covariance": "Covariance",
        "marine.continuation.covariance_fit": "Empirical Fit",
        "marine.continuation.remove_restore": (
            "Continuation ContinuationSettings Removal continue_to_track"
        ),
        "marine.underwater": "UnderwaterAnomaly underwater_anomaly",
    },
)

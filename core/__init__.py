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
        "formats.meters.dial_table": "read_dial_table",
        "formats.meters.dump": "MeterOptions read_meter",
        "formats.tables.positions": "Position",
        "formats.tables.table": "Column Table TableOptions read_table",
        "reductions.readings.calibration": "DialTable",
        "reductions.readings.equations": "Drift",
        "reductions.readings.inputs": "ReadingSettings Readings",
        "reductions.readings.reduction": "reduce_readings",
        "reductions.readings.result": "ReducedReadings",
        "reductions.readings.stations": "StationTable",
        "reductions.readings.tide": "tide_correction",
        "reductions.bouguer": "Anomalies BouguerSettings bouguer_anomalies",
        "reductions.complete": "CompleteAnomalies StationErrors complete_bouguer_anomalies",
        "reductions.density": "survey_density",
        "reductions.geoid": "geoid_heights heights_above_sea",
        "reductions.isostasy": "IsostasySettings IsostaticCorrection isostatic_correction",
        "reductions.normal": "Ellipsoid",
        "terrain.correction": "TerrainCorrection terrain_correction",
        "terrain.effect": "TerrainEffect terrain_effect",
        "terrain.gridded": "terrain_correction_grid",
        "terrain.masses.bodies": "Bodies Outline",
        "terrain.mosaic": "Mosaic",
        "terrain.settings": "EffectSettings StationFit TerrainSettings Voids Zones",
        "magnetics.anomaly": "MagneticAnomaly magnetic_anomaly",
        "magnetics.diurnal": "diurnal_variation",
        "magnetics.igrf": "MainField main_field",
        "lines.levelling": "Levelling level_lines level_track",
        "lines.microlevelling": "MicroLevelling micro_level",
        "lines.profiles": "Profiles group_profiles",
        "lines.survey": "Survey",
        "gridding.line_data": "LineGridding",
        "gridding.scattered": "Gridded GriddingSettings grid_points",
        "gridding.sources.gridded": "SourceGrids SourceSettings grid_sources",
        "filters.derivatives": "EdgeSettings",
        "filters.edges": "edge_map",
        "filters.pole": "PoleSettings reduce_to_pole",
        "filters.separation.ensembles": "SpectralDepths spectral_depths",
        "filters.separation.integral": "pseudo_gravity vertical_integral",
        "filters.separation.passes": "band_pass directional_filter",
        "filters.separation.regional": "RegionalMethod regional_residual",
        "filters.spectrum": "Result",
        "filters.transforms": "Direction continue_grid derivative",
        "filters.vertical": "Method Vertical",
        "interpretation.euler": "EulerDepths EulerSettings euler_depths",
        "interpretation.lineaments": "LineamentSettings Lineaments find_lineaments",
        "interpretation.tilt_depth": "Depths tilt_depth",
        "marine.auv.conventions": "AngleUnit",
        "marine.auv.gravity": "AuvGravity auv_gravity",
        "marine.auv.records": "AuvRecords AuvSettings Navigation Smoothing",
        "marine.continuation.covariance": "Covariance",
        "marine.continuation.covariance_fit": "Empirical Fit",
        "marine.continuation.remove_restore": (
            "Continuation ContinuationSettings Removal continue_to_track"
        ),
        "marine.pressure": "depth_from_pressure",
        "marine.temperature": (
            "TemperatureCorrection TemperatureFit TemperatureSettings correct_temperature"
        ),
        "marine.underwater": "UnderwaterAnomaly normal_gravity_at_depth underwater_anomaly",
        "marine.validation": "Validation validate_survey",
    },
)

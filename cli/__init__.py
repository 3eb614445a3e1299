"""The `isogal` command: the core without QGIS, with rasterio and pyproj for files and CRSs."""

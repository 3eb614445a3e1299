"""The science: arrays in, arrays out. Imports no QGIS, Qt, GDAL or rasterio.

Units at every interface: metres, seconds, kg/m³, mGal, nT and degrees.
"""

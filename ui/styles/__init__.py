"""Layer styles: perceptually uniform ramps, with the quantity and its unit in the legend."""

from .ramps import Style, colours
from .raster import RasterStyle
from .vector import ContourStyle, GraduatedStyle, PlainStyle, class_breaks

__all__ = [
    "ContourStyle", "GraduatedStyle", "PlainStyle", "RasterStyle", "Style", "class_breaks",
    "colours",
]  # fmt: skip

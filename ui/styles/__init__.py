"""Layer styles: perceptually uniform ramps, with the quantity and its unit in the legend."""

from .ramps import Style, colours
from .raster import RasterStyle
from .vector import GraduatedStyle, PlainStyle, class_breaks

__all__ = ["GraduatedStyle", "PlainStyle", "RasterStyle", "Style", "class_breaks", "colours"]

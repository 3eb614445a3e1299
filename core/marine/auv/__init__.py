"""Gravity from the raw records of a strapdown gravimeter on an AUV."""

from ...runtime.exports import on_demand

__getattr__, __dir__, __all__ = on_demand(__name__, {"gravity": "AuvGravity auv_gravity"})

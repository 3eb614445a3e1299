"""The pull of terrain and sea water.

Every result is built from one integral over a ring about each point,

    I(surface, level) = ∬ [1 / distance to the surface − 1 / distance to the level] dA,

which times Gρ is the downward pull of the mass between a level and a surface. `engine` takes it
for the ground and for the sea floor; `correction` and `effect` weight the two by density.

Positions on a DEM are (u, v): its column and row, counted from the first cell's centre. Those
centres are the nodes of the bilinear ground, and the square between four nodes is a patch.
"""

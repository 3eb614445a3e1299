"""The pull of terrain and sea water.

Every result is built from one integral over a ring about each point,

    I(surface, level) = ∬ [1 / distance to the surface − 1 / distance to the level] dA,

which times Gρ is the downward pull of the mass between a level and a surface. `masses` lists the
surfaces, `engine` takes the integral for each by `adaptive` or by `zones`, and `correction`,
`gridded` and `effect` weight them by density. `quality` tells how far to trust the result.

Positions on a DEM are (u, v): its column and row, counted from the first cell's centre. Those
centres are the nodes of the bilinear ground, and the square between four nodes is a patch.
"""

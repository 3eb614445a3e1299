"""The model "Magnetic grid to lineaments and depths"."""

from .builder import Builder, Source, same


def build() -> None:
    model = Builder(
        "Magnetic grid to lineaments and depths",
        """From a total-field anomaly grid to an edge map, lineaments and depths.

        It reduces the grid to the pole, by the survey's date or the field's two angles, and applies
        the MGTHG filter. The lineaments are dykes and contacts with Euler depths, or the ridges of
        that edge map with tilt-depths. Depths are below the level of the grid. Try it on the total
        field of the magnetic prism model of "Example data": inclination 50, declination 15.""",
    )
    asks = same("INPUT", "INCLINATION", "DECLINATION", "DATE")
    pole = model.step("pole", "reducetopole", asks, gives={"OUTPUT": "Pole-reduced grid"})
    edges = model.step(
        "edges", "mgthg", same("DENOISE", "UPWARD"), {"INPUT": pole}, {"OUTPUT": "Edges"}
    )
    gives = {"OUTPUT": "Lineaments", "REPORT": "Rose diagram"}
    asks = same("MIN_LENGTH", "LINE_METHOD")
    model.step("lines", "edgelines", asks, {"INPUT": edges, "FIELD": pole}, gives)
    takes = {name: Source.fromModelParameter(name) for name in ("DENOISE", "UPWARD")}
    gives = {"OUTPUT": "Depths", "REPORT": "Histogram"}
    asks = same("DEPTH_METHOD", "SCREEN")
    model.step("depths", "tiltdepth", asks, {"INPUT": pole, **takes}, gives)
    for name in ("LINE_METHOD", "DEPTH_METHOD"):
        choice = model.model.parameterDefinition(name)
        choice.setGuiDefaultValueOverride(1)
        choice.setFlags(choice.flags() & ~choice.FlagAdvanced)
    model.save("magneticlineaments")

"""The model "Magnetic grid to lineaments and depths"."""

from .builder import Builder, Source, same


def build() -> None:
    model = Builder(
        "Magnetic grid to lineaments and depths",
        """From a total-field anomaly grid to an edge map, lineaments and the depths of contacts.

        It reduces the grid to the pole, traces the ridges of the MGTHG filter, and runs the
        tilt-depth method. Depths are below the level of the grid. Try it on the total field of
        the magnetic prism model of "Example data": inclination 50, declination 15.""",
    )
    asks = same("INPUT", "INCLINATION", "DECLINATION")
    pole = model.step("pole", "reducetopole", asks, gives={"OUTPUT": "Pole-reduced grid"})
    edges = model.step(
        "edges", "mgthg", same("DENOISE", "UPWARD"), {"INPUT": pole}, {"OUTPUT": "Edges"}
    )
    gives = {"OUTPUT": "Lineaments", "REPORT": "Rose diagram"}
    model.step("lines", "edgelines", same("MIN_LENGTH"), {"INPUT": edges}, gives)
    takes = {name: Source.fromModelParameter(name) for name in ("DENOISE", "UPWARD")}
    gives = {"OUTPUT": "Depths", "REPORT": "Histogram"}
    model.step("depths", "tiltdepth", takes={"INPUT": pole, **takes}, gives=gives)
    model.save("magneticlineaments")

"""The "Models" toolbox group. scripts/make_models.py writes the files in this folder."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm

TITLE = "Models"
FOLDER = Path(__file__).parent


class BundledModel(QgsProcessingModelAlgorithm):
    """A model whose id is its file's name; QGIS would use its title."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.fromFile(str(path))

    def name(self) -> str:
        return self.path.stem

    def groupId(self) -> str:
        return "models"

    def tags(self) -> list[str]:
        return ["model", "workflow", "chain", "example", "gravity"]

    def createInstance(self) -> BundledModel:
        return BundledModel(self.path)


def bundled_models() -> list[BundledModel]:
    """The provider must be registered first: a model looks up its steps as it loads."""
    return [BundledModel(path) for path in sorted(FOLDER.glob("*.model3"))]

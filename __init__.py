"""Isogal: gravity and magnetic survey processing, in QGIS and without it."""

import sys
from typing import Any

__version__ = "0.2.0"

# On an upgrade QGIS unloads only what `import` statements loaded. The rest would be the old code.
for _name in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_name]


def classFactory(iface: Any) -> Any:
    """Entry point that QGIS calls. Nothing of QGIS is imported before this."""
    from .plugin import IsogalPlugin

    return IsogalPlugin(iface)

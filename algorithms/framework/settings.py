"""The provider's setting, under Options > Processing: whether numba may be used."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsMessageLog, QgsSettings

from ...core.runtime import accel
from ...core.runtime.crashguard import collect_crashes
from ...ui import compat

USE_NUMBA = "ISOGAL_USE_NUMBA"
_KEY = f"Processing/Configuration/{USE_NUMBA}"
CRASH_MESSAGE = (
    "QGIS stopped while numba was compiling, so Isogal has turned numba off. Results are the same, "
    "only slower. To try it again: Settings > Options > Processing > Providers > Isogal."
)

pending_warnings: list[str] = []
"""For the log of the next algorithm to run, where people will see them."""


def numba_allowed() -> bool:
    return bool(QgsSettings().value(_KEY, True, type=bool))


def _processing_config() -> Any:
    try:
        from processing.core import ProcessingConfig
    except ImportError:  # qgis_process can run without the Processing plugin
        return None
    return ProcessingConfig


def register(group: str, icon: Any) -> None:
    folder = Path(QgsApplication.qgisSettingsDirPath(), "isogal")
    accel.policy.guard_folder = folder
    accel.policy.mode = lambda: "auto" if numba_allowed() else "off"
    if collect_crashes(folder):
        QgsSettings().setValue(_KEY, False)
        QgsMessageLog.logMessage(CRASH_MESSAGE, group, compat.LOG_WARNING)
        pending_warnings.append(CRASH_MESSAGE)
    if module := _processing_config():
        label = "Use numba where it is installed (faster; same results)"
        setting = module.Setting(group, USE_NUMBA, label, True)
        setting.read()
        module.ProcessingConfig.settingIcons[group] = icon
        module.ProcessingConfig.addSetting(setting)


def unregister(group: str) -> None:
    accel.policy = accel.Policy()
    if (module := _processing_config()) and USE_NUMBA in module.ProcessingConfig.settings:
        module.ProcessingConfig.removeSetting(USE_NUMBA)
        module.ProcessingConfig.settingIcons.pop(group, None)

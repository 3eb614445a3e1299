"""One file from a server, through QGIS's network classes, which honour the user's proxy."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtCore import QEventLoop, QTimer, QUrl
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from ....core.feedback import InputError, Progress

PAUSES = (1.0, 3.0)  # seconds before each further try
_POLL = 100  # ms between looks at the cancel button
_ABSENT = (404, 410)
_PASSING = (408, 429)  # like those from 500 up, these may not come again
_Attribute = QNetworkRequest.Attribute


class _PassingError(Exception):
    """A failure that another try may not meet. Its text says what the server did."""


def download(url: str, target: Path, progress: Progress, stay: bool = False) -> bool:
    """Save a file. False if the server says that it has none; any other failure is an error.

    With `stay`, a redirection to another server is not followed.
    """
    for pause in (*PAUSES, None):
        try:
            return _attempt(url, target, progress, stay)
        except _PassingError as error:
            problem = str(error)
        for _ in range(round((pause or 0) * 1000 / _POLL)):
            progress(0.0)
            time.sleep(_POLL / 1000)
    raise InputError(
        f"{target.name} could not be downloaded in {len(PAUSES) + 1} tries: {QUrl(url).host()} "
        f"{problem}. This is a failure of the network or the server, not a missing tile. Check the "
        "connection, and the proxy in Settings > Options > Network. Finished tiles are kept."
    )


def _attempt(url: str, target: Path, progress: Progress, stay: bool) -> bool:
    request, policy = QNetworkRequest(QUrl(url)), QNetworkRequest.RedirectPolicy
    redirects = policy.SameOriginRedirectPolicy if stay else policy.NoLessSafeRedirectPolicy
    request.setAttribute(_Attribute.RedirectPolicyAttribute, _number(redirects))
    # QGIS's own cache is for map tiles, which these files would push out.
    fresh = _number(QNetworkRequest.CacheLoadControl.AlwaysNetwork)
    request.setAttribute(_Attribute.CacheLoadControlAttribute, fresh)
    request.setAttribute(_Attribute.CacheSaveControlAttribute, False)
    reply = QgsNetworkAccessManager.instance().get(request)
    try:
        _receive(reply, target, progress)
        status = reply.attribute(_Attribute.HttpStatusCodeAttribute) or 0
        failed, cause = reply.error() != QNetworkReply.NetworkError.NoError, reply.errorString()
        timed_out = reply.error() == QNetworkReply.NetworkError.OperationCanceledError
    finally:
        if not reply.isFinished():
            reply.abort()
        reply.deleteLater()
    if status in _ABSENT:
        return False
    if status == 200 and not failed:
        return True
    if status in _PASSING or status >= 500:
        raise _PassingError(f"answered with the error {status}")
    if status > 200:
        what = "sent the request to another server" if status < 400 else "refused the request"
        raise InputError(
            f"{QUrl(url).host()} {what} for {target.name} (HTTP {status}). Check the mirror's "
            "address, and whether a proxy or a firewall bars it."
        )
    cause = "no data within QGIS's time limit" if timed_out else cause.rstrip(".")
    raise _PassingError(f"{'broke off' if status else 'could not be reached'} ({cause})")


def _receive(reply: Any, target: Path, progress: Progress) -> None:
    """Write the reply as it comes. Nothing runs in a slot, where an exception would be lost."""
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(loop.quit)
    reply.finished.connect(loop.quit)
    timer.start(_POLL)
    with target.open("wb") as file:
        while not reply.isFinished() or reply.bytesAvailable():
            total = reply.header(QNetworkRequest.KnownHeaders.ContentLengthHeader)
            progress(min(file.tell() / total, 1.0) if total else 0.0)
            if not reply.isFinished():
                loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            if not reply.isOpen():  # QGIS has given it up
                break
            file.write(bytes(reply.readAll()))


def _number(option: Any) -> int:
    """Qt 6's options are no longer numbers themselves."""
    return int(getattr(option, "value", option))

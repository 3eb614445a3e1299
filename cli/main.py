"""Parses the command line, runs a command, and turns failures into one line and an exit code."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..core.feedback import InputError
from ..core.runtime.machine import using_threads
from . import edges, terrain, terrain_grid
from .console import Console
from .options import positive_integer
from .tools import tool_commands

COMMANDS: dict[str, Any] = {
    "terrain": terrain,
    "terrain-grid": terrain_grid,
    "edges": edges,
    **tool_commands(),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"isogal: error: {message}. See '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="isogal",
        description="Gravity and magnetic survey processing, with the numbers of the QGIS plugin.",
        epilog="Each command has its own --help.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"isogal {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.__doc__,
            epilog=module.EXAMPLE and f"example: {module.EXAMPLE}",
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.add_argument(
            "--threads", type=positive_integer, metavar="N", help="default: one for each core"
        )
        command.add_argument("-q", "--quiet", action="store_true", help="print only warnings")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    # The help has signs that Windows's code pages lack.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    options = _parser().parse_args(arguments)
    console = Console(options.quiet)
    try:
        with using_threads(options.threads):
            COMMANDS[options.command].run(options, console)
    except (InputError, OSError) as error:
        console.say(f"isogal: error: {error}")
        return 1
    except MemoryError:
        console.say("isogal: error: out of memory. Use a smaller area or larger cells.")
        return 1
    except KeyboardInterrupt:
        console.say("isogal: interrupted.")
        return 130
    return 0

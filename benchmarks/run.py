"""Runs every bench_*.py, or those named, each in a process of its own, and prints their tables."""

import subprocess
import sys
from pathlib import Path


def main(names: list[str]) -> int:
    failed = False
    for script in sorted(Path(__file__).parent.glob("bench_*.py")):
        name = script.stem.removeprefix("bench_")
        if not names or name in names:
            print(f"\n## {name}\n\n| Case | Measured | Target | |\n|---|---|---|---|", flush=True)
            failed |= subprocess.run([sys.executable, script]).returncode != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Set up a fresh clone and run its demo or its tests. Only Python 3.10 or later is needed.

python run.py demo    analyse Colorado's rainfall into the folder colorado-demo
python run.py test    run the test suite; further arguments go to pytest

Everything is installed into the folder .venv, the first time and when pyproject.toml changes.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 10)

# What each command installs, and the module that it runs.
COMMANDS = {
    "demo": (".", ["geostationarity", "demo", "--overwrite"]),
    "test": (".[test]", ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]),
}


def install(requirement: str) -> None:
    recipe = requirement.encode() + (ROOT / "pyproject.toml").read_bytes()
    done = ENVIRONMENT / f"installed-{hashlib.sha256(recipe).hexdigest()[:12]}"
    if done.exists():
        return
    print(f"Installing into {ENVIRONMENT}; this takes a minute or two.", flush=True)
    usable = any(ENVIRONMENT.glob("installed-*"))
    if not usable and subprocess.call([sys.executable, "-m", "venv", ENVIRONMENT]):
        sys.exit("Could not make .venv. On Debian or Ubuntu, install the package python3-venv.")
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--prefer-binary", "-e", requirement]
    if subprocess.call(install, cwd=ROOT):
        sys.exit("The installation failed. Check the network connection, and try again.")
    done.touch()


def main(arguments: "list[str]") -> int:
    if not arguments or arguments[0] not in COMMANDS:
        sys.exit(__doc__)
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"This is Python {sys.version.split()[0]}. Use 3.10 or later.")
    requirement, program = COMMANDS[arguments[0]]
    install(requirement)
    return subprocess.call([PYTHON, "-m", *program, *arguments[1:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

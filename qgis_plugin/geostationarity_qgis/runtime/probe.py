"""Run by a candidate Python: print, as JSON, the requirements that it does not meet."""

import json
import re
import sys
from importlib import metadata
from pathlib import Path


def release(version: str) -> list:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def is_met(requirement: str) -> bool:
    name, _, oldest = requirement.partition(">=")
    try:
        return release(metadata.version(name)) >= release(oldest)
    except metadata.PackageNotFoundError:
        return False


if __name__ == "__main__":
    requirements = Path(sys.argv[1]).read_text(encoding="utf-8").split()
    missing = [requirement for requirement in requirements if not is_met(requirement)]
    print(json.dumps({"version": sys.version_info[:2], "missing": missing}))

"""Build the zip that QGIS installs: the plugin, with the library's source inside it."""

import argparse
import configparser
import hashlib
import io
import re
import runpy
import zipfile
from collections.abc import Iterator
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent

# QGIS imports a plugin by its folder's name, which must not be the library's.
PLUGIN = "geostationarity_qgis"

# The plugin repository asks for these, and only the publisher knows them.
PUBLISHER_FIELDS = ("author", "email", "homepage", "repository", "tracker")

# A fixed date makes the same source give the same zip.
_DATE = (1980, 1, 1, 0, 0, 0)


def requirements() -> list[str]:
    """The library's dependencies. Python 3.10 has no TOML reader, and this list needs none."""
    text = (PROJECT / "pyproject.toml").read_text(encoding="utf-8")
    (block,) = re.findall(r"^dependencies = \[$(.*?)^\]", text, flags=re.MULTILINE | re.DOTALL)
    # Bounds for one platform are left to pip, which is told to take only wheels.
    return re.findall(r'^\s*"([^";]+)"', block, flags=re.MULTILINE)


def metadata(version: str, publisher: dict[str, str]) -> str:
    parser = configparser.ConfigParser(interpolation=None)
    parser.optionxform = str  # QGIS's keys are in mixed case
    parser.read(PROJECT / "qgis_plugin" / PLUGIN / "metadata.txt", encoding="utf-8")
    general = parser["general"]
    names = ", ".join(requirement.partition(">=")[0] for requirement in requirements())
    general["about"] = general["about"].format(dependencies=names)
    general["version"] = version
    # QGIS reads this file with interpolation, where a lone % is an error.
    general.update({key: value.replace("%", "%%") for key, value in publisher.items()})
    text = io.StringIO()
    parser.write(text, space_around_delimiters=False)
    return text.getvalue()


def source_files(folder: Path, prefix: str) -> Iterator[tuple[str, bytes]]:
    for path in folder.rglob("*"):
        relative = path.relative_to(folder)
        is_litter = any(part.startswith((".", "__pycache__")) for part in relative.parts)
        if path.is_file() and not is_litter:
            yield prefix + relative.as_posix(), path.read_bytes()


def fingerprint(files: dict[str, bytes]) -> str:
    """A hash of the library and its requirements, which can change within one version."""
    digest = hashlib.sha256()
    for name, content in sorted(files.items()):
        if name.startswith("library/"):
            digest.update(f"{name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()


def build(folder: Path, publisher: dict[str, str]) -> Path:
    version = runpy.run_path(str(PROJECT / "geostationarity/core/version.py"))["__version__"]
    files = dict(source_files(PROJECT / "qgis_plugin" / PLUGIN, ""))
    files.update(source_files(PROJECT / "geostationarity", "library/geostationarity/"))
    files.update(source_files(PROJECT / "data", "library/geostationarity/data/"))
    files["library/requirements.txt"] = "\n".join([*requirements(), ""]).encode()
    files["library/fingerprint.txt"] = fingerprint(files).encode()
    files[".bandit"] = (PROJECT / "qgis_plugin" / "bandit.ini").read_bytes()
    files["LICENSE"] = (PROJECT / "LICENSE").read_bytes()
    files["metadata.txt"] = metadata(version, publisher).encode()

    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{PLUGIN}.{version}.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(f"{PLUGIN}/{name}", _DATE)
            entry.external_attr = 0o100644 << 16  # a plain file that nobody may execute
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=PROJECT / "dist", help="folder for the zip")
    for name in PUBLISHER_FIELDS:
        parser.add_argument(f"--{name}", help="needed only to publish in the plugin repository")
    options = vars(parser.parse_args())
    publisher = {name: options[name] for name in PUBLISHER_FIELDS if options[name]}
    print(build(options["output"], publisher))


if __name__ == "__main__":
    main()

"""What the site has beyond the pages in docs/: the README and its like, and the API's pages."""

from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import geostationarity

ROOT = Path(__file__).parents[1]
# Each page's place in the site, and in the repository.
OUTSIDE = {
    "index.md": "README.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
    "data/README.md": "data/README.md",
}
PUBLIC = [name for name in geostationarity.__all__ if not name.startswith("_")]


class CompletedDocstrings(griffe.Extension):
    """Take docstrings from the imported objects, in which ``{shared}`` has been filled in."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring and "{shared}" in obj.docstring.value and not obj.is_module:
            obj.docstring.value = griffe.dynamic_import(obj.path).__doc__


def on_config(config: MkDocsConfig) -> None:
    docs = Path(config.docs_dir)
    benchmarks = sorted(page.relative_to(docs).as_posix() for page in docs.glob("benchmarks/*.md"))
    config.nav.append({"Benchmarks": ["benchmarks.md", *benchmarks]})
    config.nav.append({"API": [{name: _api_page(name)} for name in PUBLIC]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    for page, source in OUTSIDE.items():
        text = (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, page, content=text))
    for licence in [ROOT / "LICENSE", *(ROOT / "data" / "licenses").iterdir()]:
        place = licence.relative_to(ROOT).as_posix()
        files.append(File.generated(config, place, abs_src_path=str(licence)))
    for name in PUBLIC:
        files.append(File.generated(config, _api_page(name), content=f"::: geostationarity.{name}"))


def _api_page(name: str) -> str:
    return f"api/{name}.md"

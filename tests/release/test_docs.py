"""The code in the README and the docs runs, and their links lead somewhere."""

import re
import shlex
import shutil
from contextlib import ExitStack
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

from geostationarity.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FILES = {
    "stations.csv": "colorado_precip_1992.csv",
    "state.geojson": "colorado_boundary.geojson",
    "elevation.tif": "colorado_elevation.tif",
}
SCHEDULER = "tcp://scheduler:8786"


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(text):
    lines = "".join(blocks(text, "sh")).splitlines()
    return [
        shlex.split(line, comments=True)[1:]
        for line in lines
        if line.startswith("geostationarity ")
    ]


def runnable(page):
    text = page.read_text(encoding="utf-8")
    return blocks(text, "python") or commands(text)


@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    for name, source in FILES.items():
        shutil.copy(ROOT / "data" / source, name)
    text = page.read_text(encoding="utf-8")
    with ExitStack() as stack:
        stack.callback(pyplot.close, "all")
        if SCHEDULER in text:
            from distributed import LocalCluster

            here = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
            cluster = stack.enter_context(LocalCluster(n_workers=1, processes=False, **here))
            text = text.replace(SCHEDULER, cluster.scheduler_address)
        exec("".join(blocks(text, "python")), {})
        for arguments in commands(text):
            with pytest.raises(SystemExit) as stop:
                main(arguments)
            assert stop.value.code == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []

from types import SimpleNamespace

import pytest

import geostationarity as gst
from geostationarity.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder that holds points.csv, with the columns v and w."""
    monkeypatch.chdir(tmp_path)
    points = gst.simulate("two-regions", 120, range=1.0)
    table = points.get_coordinates() * 1000
    table.assign(v=points["value"], w=points["value"].to_numpy()[::-1]).to_csv(
        "points.csv", index=False
    )

    def command(line, *more):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *more])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return command

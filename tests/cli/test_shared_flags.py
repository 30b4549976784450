import json

import pandas as pd
import pytest

QUICK = "test points.csv -c v --simulations 19 --json"


def test_where_keeps_the_rows_that_match_every_condition(run):
    table = pd.read_csv("points.csv")
    table.assign(day=table.index % 2, kind=["a", "a", "b"] * 40).to_csv("points.csv", index=False)
    assert json.loads(run(f"{QUICK} --where day=1 --where kind=a").out)["n_points"] == 40


@pytest.mark.parametrize(
    ("flag", "said"),
    [
        ("--limits -0.5 0.5", "outside the limits -0.5 to 0.5"),
        ("--error w", "standard error cannot be negative"),
        ("--censored absent", "'absent'"),
    ],
)
def test_what_is_known_of_the_measurements_reaches_the_sample(run, flag, said):
    result = run(f"{QUICK} {flag}")
    assert result.status == 2
    assert said in result.err


@pytest.mark.parametrize(
    ("labels", "said"),
    [
        ('{"resolution": "Cell size", "raster": "Map"}', "“Cell size” is the cell size of “Map”"),
        ('{"resolution": 3}', "--resolution is the cell size of --raster"),
        ("[]", "--resolution is the cell size of --raster"),
        ("not JSON", "--resolution is the cell size of --raster"),
    ],
)
def test_remedies_use_a_dialogs_labels_when_there_are_some(run, monkeypatch, labels, said):
    monkeypatch.setenv("GEOSTATIONARITY_LABELS", labels)
    assert said in run("segment points.csv -c v -o out.gpkg --resolution 5").err

import json
import os
import subprocess
import sys

import pytest

from geostationarity.cli import main
from geostationarity.cli.repeating import command_line, how_to_repeat

WORDS = ["Zn (mg/kg)", "it's", r"C:\my data\a.csv", "out dir\\", 'a "b"', "a&b|c", "<5", "", "5%"]
ECHO = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]


def through_the_shell(words):
    line = command_line([*ECHO, *words])
    return json.loads(subprocess.run(line, shell=True, capture_output=True, check=True).stdout)


def test_the_shell_reads_the_words_back_and_none_is_in_single_quotes():
    assert through_the_shell(WORDS) == WORDS
    assert command_line(WORDS).count("'") == 1


@pytest.mark.skipif(os.name == "nt", reason="these are special to Unix shells")
def test_words_that_a_unix_shell_would_expand_stay_as_they_are():
    words = ["$HOME", "`date`", r"\\server\share"]
    assert through_the_shell(words) == words


def recorded(monkeypatch, line):
    """What ``analyze`` would record, without running it."""
    seen = []

    def stop(*_):
        seen.append(how_to_repeat())
        raise KeyboardInterrupt

    monkeypatch.setattr("geostationarity.cli.job.Job.check", stop)
    with pytest.raises(SystemExit):
        main(line)
    return seen[0]


def test_a_dialogs_run_is_recorded_by_its_labels_without_its_temporary_files(monkeypatch, tmp_path):
    labels = {"tool:analyze": "Analyze", "source": "Points", "input:source": "Soil samples"}
    labels |= {"boundary": "Area", "covariates": "Follows", "threshold": "Limit", "output": "To"}
    monkeypatch.setenv("GEOSTATIONARITY_LABELS", json.dumps(labels | {"nugget": "Nugget"}))
    files = [f"--{flag}={tmp_path / 'x.gpkg'}" for flag in ("boundary", "output")]
    covariates = [f"--covariate=height={tmp_path / 'x.tif'}", "--covariate=dist"]
    line = ["analyze", str(tmp_path / "p.gpkg"), *files, *covariates, "--threshold=500"]
    text, inputs = recorded(monkeypatch, line)
    assert text.splitlines() == [
        "In QGIS, run “Analyze” with",
        "Points: Soil samples",
        "Limit: 500",
        "Area: a layer",
        "Follows: height, dist",
    ]
    assert inputs == {"boundary": "a layer", "covariates": ["height", "dist"]}


def test_a_command_is_recorded_as_it_was_typed(monkeypatch):
    text, inputs = recorded(monkeypatch, ["analyze", "my soil.csv", "-o", "out", "--events"])
    assert (text, inputs) == ('geostationarity analyze "my soil.csv" -o out', {})

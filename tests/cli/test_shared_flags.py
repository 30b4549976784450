import json
import re

import click
import pandas as pd
import pytest

from geostationarity.cli import program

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


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("test points.csv v", "Did not expect 'v'. Put each value after its option"),
        ("krige points.csv --threshold 0,5", "'--threshold': '0,5' is not a plain number"),
        ("krige points.csv --resolution 50m", "with no comma or unit"),
        ("krige points.csv -c v --regions 3 -o a.tif", "run 'segment' with --n-regions"),
    ],
)
def test_slips_of_the_command_line_get_their_remedy(run, line, said):
    refused = run(line)
    assert (refused.status, said in refused.err) == (2, True)


@pytest.mark.parametrize("name", program.commands)
def test_the_help_names_every_flag_and_its_examples_parse(run, name):
    command, text = program.commands[name], run(f"{name} --help").out
    flags = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
    assert [flag for flag in flags if not re.search(rf"^  (-\w, )?{flag}\b", text, re.M)] == []
    for example in command.examples:
        assert f"geostationarity {name} {example}" in text
        command.make_context(name, example.split())


def test_the_list_of_commands_cuts_no_sentence_short(run):
    assert "...\n" not in run("--help").out.partition("Commands:")[2]


@pytest.mark.parametrize("name", program.commands)
def test_no_command_drops_a_repeated_option_in_silence(run, name):
    for flag in program.commands[name].params:
        if isinstance(flag, click.Option) and not (flag.multiple or flag.is_flag):
            first, second = ([value] * flag.nargs for value in "12")
            result = run(name, flag.opts[0], *first, flag.opts[-1], *second)
            assert result.status == 2
            assert f"{flag.opts[-1]} takes one value, but was given '1" in result.err


def test_an_option_may_be_repeated_with_the_same_value(run):
    assert run(f"{QUICK} --simulations 19 --json").status == 0

"""How to repeat a run: its command line, or the settings of the dialog that started it."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from geostationarity.core.remedies import dialog_labels, tool

# Neither cmd.exe, PowerShell nor a Unix shell reads anything into such a word.
_BARE = re.compile(r"[\w./:=+-]+")
# Within double quotes, one of the shells would still expand these.
_EXPANDED = re.compile(r"[$`!]|%.*%|\\\\.")
# A dialog hands over its layers as temporary files, whose names would help nobody.
_EXPORTED = ("source", "boundary", "areas")
_NOT_SETTINGS = (
    "output",
    "overwrite",
    "jobs",
    "scheduler",
    "quiet",
    "verbose",
    "as_json",
    "events",
)


def how_to_repeat() -> tuple[str, dict[str, Any]]:
    """The text for the report, and the names to record in place of temporary files."""
    context, labels = click.get_current_context(), dialog_labels()
    if not labels:
        words = [word for word in context.obj or [] if word != "--events"]
        return command_line(["geostationarity", *words]), {}
    given = {str(flag.name): context.params[str(flag.name)] for flag in context.command.params}
    named = _real_inputs(given, labels)
    lines = [
        f"{labels[keyword]}: {_in_words(value)}"
        for keyword, value in (given | named).items()
        if keyword in labels
        and keyword not in _NOT_SETTINGS
        and value not in (None, ())
        and value is not False
    ]
    named.pop("source", None)
    return "\n".join([f"In QGIS, run {tool(str(context.command.name))} with", *lines]), named


def command_line(words: Iterable[str]) -> str:
    r"""Quoted so that cmd.exe and Unix shells read the same words, wherever both can.

    >>> print(command_line(["run", "-c", "Zn (mg/kg)", r"C:\soil\it's.csv"]))
    run -c "Zn (mg/kg)" "C:\soil\it's.csv"
    """
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    if _EXPANDED.search(word) and os.name != "nt":
        return shlex.quote(word)
    # Both kinds of shell halve the backslashes before a quote.
    escaped = re.sub(r'(\\*)("|\Z)', lambda found: found[1] * 2 + (found[2] and '\\"'), word)
    return f'"{escaped}"'


def _real_inputs(given: Mapping[str, Any], labels: Mapping[str, str]) -> dict[str, Any]:
    """A label ``input:keyword`` is the dialog's own name for what was given as that keyword."""
    named: dict[str, Any] = {keyword: "a layer" for keyword in _EXPORTED if given.get(keyword)}
    if covariates := given.get("covariates"):
        named["covariates"] = [_covariate_name(each) for each in covariates]
    return named | {key: labels[f"input:{key}"] for key in given if f"input:{key}" in labels}


def _covariate_name(covariate: str) -> str:
    name = covariate.partition("=")[0]
    return Path(name).name if Path(name).is_absolute() else name


def _in_words(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_in_words, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)

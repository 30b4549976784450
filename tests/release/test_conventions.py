"""``help()`` is enough to use anything public, and the functions share their options."""

import inspect
import re
from dataclasses import fields

import pytest

import geostationarity as gst
from geostationarity.cli import program
from geostationarity.core.parallel import limits_threads
from geostationarity.tools.common.options import Options

PUBLIC = {name: getattr(gst, name) for name in gst.__all__}
PUBLIC |= {name: getattr(gst.datasets, name) for name in gst.datasets.__all__}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}
CLASSES = {
    name: thing
    for name, thing in PUBLIC.items()
    if inspect.isclass(thing) and not issubclass(thing, Exception)
}
MODELLING = [
    name
    for name, each in FUNCTIONS.items()
    if each.__module__ == "geostationarity.api" and "points" in inspect.signature(each).parameters
]
SHARED = {"boundary", "transform", "covariates", "nugget", "censored", "limits", "error", "classes"}


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("geostationarity")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return {name: getattr(kind, name, None) for name in names if not name.startswith("_")}


METHODS = {
    f"{name}.{member}": thing
    for name, kind in CLASSES.items()
    for member, thing in sorted(members(kind).items())
    if inspect.isfunction(thing)
}


def described(thing, heading):
    """The names in a numpydoc section that have a description under them."""
    section = re.search(rf"^{heading}\n-+\n((?:.+\n?)+)", inspect.getdoc(thing), re.MULTILINE)
    entries = re.findall(r"^(\S.*)\n    \S", section[1] if section else "", re.MULTILINE)
    return {name.lstrip("*") for entry in entries for name in entry.split(" : ")[0].split(", ")}


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_every_parameter_and_return_is_documented(name):
    function = (FUNCTIONS | METHODS)[name]
    signature = inspect.signature(function)
    assert described(function, "Parameters") == set(signature.parameters) - {"self"}
    assert bool(described(function, "Returns")) == (signature.return_annotation is not None)
    assert name in METHODS or ">>> " in function.__doc__
    assert "{shared}" not in function.__doc__


@pytest.mark.parametrize("name", CLASSES)
def test_every_attribute_is_documented(name):
    kind = CLASSES[name]
    attributes = {
        member for member, thing in members(kind).items() if not inspect.isfunction(thing)
    }
    assert described(kind, "Attributes") | described(kind, "Parameters") == attributes


@pytest.mark.parametrize("name", MODELLING)
def test_the_functions_take_the_shared_options_with_the_same_defaults(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    assert set(parameters) >= SHARED
    for field in fields(Options):
        if field.name in parameters:
            assert parameters[field.name].default == field.default


@pytest.mark.parametrize("name", sorted(set(program.commands) - {"demo", "breaks", "contours"}))
def test_the_commands_take_the_shared_options(name):
    assert {flag.name for flag in program.commands[name].params} >= SHARED | {"where"}


@pytest.mark.parametrize("name", MODELLING)
def test_help_does_not_spell_out_the_types_that_have_names(name):
    assert "collections.abc" not in str(inspect.signature(FUNCTIONS[name]))


def test_whatever_takes_an_executor_is_limited_by_it():
    wrapper = limits_threads(print).__code__
    for name, function in (FUNCTIONS | METHODS).items():
        if "executor" in inspect.signature(function).parameters:
            assert function.__code__ is wrapper, f"{name} needs @limits_threads"

"""Every public function explains itself, and its example runs."""

import doctest
import inspect
import shutil

import pandas as pd
import pytest
from support import ROOT

import pems


def public(name, value):
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from public(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value):
        for member, method in vars(value).items():
            if inspect.isfunction(method) and not member.startswith("_"):
                yield f"{name}.{member}", method
    elif callable(value):
        yield name, value


FUNCTIONS = dict(public("pems", pems))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_arguments_result_source_and_an_example(name):
    text, parameters = (
        inspect.getdoc(FUNCTIONS[name]),
        inspect.signature(FUNCTIONS[name]).parameters,
    )
    assert not [p for p in parameters if p != "self" and f"\n    {p}: " not in text]
    sections = ["Examples:"] if "self" in parameters else ["Returns:", "Source:", "Examples:"]
    assert not [section for section in sections if section not in text]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    text = inspect.getdoc(FUNCTIONS[name])
    for folder in ("sample_runs", "examples"):
        if folder in text:
            shutil.copytree(
                ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*results")
            )
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"pems": pems, "pd": pd}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)

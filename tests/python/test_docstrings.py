"""The reference is made from the docstrings."""

import inspect
import re

import hfhr
import pytest
from hfhr import HFHRClassifier, HFHRRegressor


def documented(thing, title="Parameters"):
    section = re.search(rf"^{title}\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(thing), re.S | re.M)
    return dict(re.findall(r"^(\w+) : (.+(?:\n    .+)+)", section[1], re.M)) if section else {}


@pytest.mark.parametrize("kind", [HFHRRegressor, HFHRClassifier])
def test_every_parameter_has_its_line(kind):
    methods = [
        method
        for name, method in inspect.getmembers(kind, inspect.isfunction)
        if name[0] != "_" and method.__module__.startswith("hfhr")
    ]
    assert len(methods) > 5
    for thing in (kind, hfhr.load, *methods):
        names = [name for name in inspect.signature(thing).parameters if name != "self"]
        assert list(documented(thing)) == names, thing


def test_the_estimators_describe_what_they_share_alike():
    assert documented(HFHRClassifier).items() < documented(HFHRRegressor).items()

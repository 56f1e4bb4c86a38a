"""A call written against a release still binds. released_names.txt is only ever added to."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

RELEASED = Path(__file__).with_name("released_names.txt").read_text().splitlines()


@pytest.mark.parametrize("call", RELEASED, ids=lambda call: call.partition("(")[0])
def test_a_released_name_takes_the_arguments_that_it_took(call):
    name, _, arguments = call.partition("(")
    value = pkgutil.resolve_name(name)
    if not arguments:
        return
    positional, _, named = (re.findall(r"\w+", part) for part in arguments.partition("*"))
    bound = inspect.signature(value).bind(*positional, **{key: key for key in named})
    assert bound.arguments == {key: key for key in positional + named}

"""Whatever a program could use in a release is still there."""

import pytest

from tests.promises import surface
from tests.promises.stored import document

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def broken_calls(old, new):
    """Why a call that suited the `old` arguments might not suit the `new` ones."""
    before, after = ({name: (kind, default) for kind, name, default in map(_parts, listed)} for listed in (old, new))
    for place, (name, (kind, default)) in enumerate(before.items()):
        if name not in after:
            yield f"{name} is gone"
            continue
        if after[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} was {kind}"
        if kind in POSITIONAL and list(after).index(name) != place:
            yield f"{name} has moved"
        # A release whose signature hid a default has its value in the part "keys", which is compared below.
        hidden = default == "<factory>" and after[name][1] != surface.REQUIRED
        if not hidden and default not in (surface.REQUIRED, after[name][1]):
            yield f"the default of {name} was {default}"
    for name, (kind, default) in after.items():
        if name not in before and default == surface.REQUIRED and not kind.startswith("VAR_"):
            yield f"{name} is new and has no default"


def _parts(argument):
    return argument.split(" ", 2)


def test_python_names_keep_their_arguments(release):
    promised, today = document("surface.json")["python"], surface.python_names()
    assert sorted(promised.keys() - today.keys()) == []
    faults = [
        f"{name}: {fault}"
        for name, arguments in promised.items()
        if arguments is not None
        for fault in (["it is no longer called"] if today[name] is None else broken_calls(arguments, today[name]))
    ]
    assert faults == []


@pytest.mark.parametrize("part", ["commands", "keys", "shipped"])
def test_flags_keys_and_shipped_names_are_kept(release, part):
    promised, today = document("surface.json")[part], getattr(surface, part)()
    assert {name: today.get(name, "gone") for name in promised} == promised


def test_no_command_has_a_new_argument_that_must_be_given(release):
    def required(facts):
        given = (name for name, fact in facts.items() if str(fact).startswith("nargs="))
        return {name for name in given if f"{name} is optional" not in facts}

    promised = document("surface.json")["commands"]
    known = {name.split()[0] for name in promised}
    added = required(surface.commands()) - required(promised)
    assert [name for name in added if name.split()[0] in known] == []

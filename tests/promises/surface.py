"""What the imported condrad offers to programs, as plain text that one release can compare with another.

Each part maps a name to what is promised of it. Call `surface` in a folder of fixtures.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import re
import tempfile
import tomllib
from collections.abc import Mapping
from pathlib import Path
from unittest import mock

import condrad
from condrad.cli.main import main
from condrad.materials.catalogue import MODELS
from condrad.materials.crystals import CRYSTALS
from condrad.materials.percolation import fit_percolation
from condrad.studies.study import load_study

REQUIRED = "required"
# Tables that no fixture has, so that their keys are listed too.
RARE_TABLES = {"hot-plane": {"rig.dimension": 2, "rig.side_insulation": {"thickness": 0.01}}}


def surface():
    return {"python": python_names(), "commands": commands(), "keys": keys(), "shipped": shipped()}


def arguments(function):
    """Each as "KIND name default", in order."""
    return [
        f"{one.kind.name} {name} {REQUIRED if one.default is one.empty else repr(one.default)}"
        for name, one in inspect.signature(function).parameters.items()
    ]


def members(label, thing):
    """The public attributes of a class or an object, with the arguments of those that are its methods."""
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    inherited = dir(Exception)
    for name in sorted({*dir(thing), *fields}):
        if name == "__getitem__" or not (name.startswith("_") or name in inherited):
            is_method = inspect.isroutine(inspect.getattr_static(thing, name, None))
            yield f"{label}.{name}", arguments(getattr(thing, name)) if is_method else None


def returned_objects():
    case = condrad.load_case("monotonic-heating.toml")
    estimate = condrad.fit(condrad.read_thermogram("runs/monotonic-heating/thermogram.csv"), case, "lag")
    yield "fit()", estimate
    yield "fit().parameters[]", estimate.parameters["diffusivity"]
    yield "fit().signals[]", estimate.signals[0]
    yield "fit().curve", estimate.curve
    with tempfile.TemporaryDirectory() as scratch:
        yield "run_study()", condrad.run_study({"case": "monotonic-heating.toml"}, scratch, report=False)
    try:
        condrad.simulate(case, stop=lambda: True)
    except condrad.ComputationError as error:
        yield "simulate() stopped", error
    powder = {"solid": 21.4, "gas": 0.0262, "porosity": 0.66, "interparticle_porosity": 0.37}
    yield "fit_percolation()", fit_percolation("critical_porosity", 0.202, **powder)
    yield "CRYSTALS[]", CRYSTALS["cryolite"]


def python_names():
    names = {}
    for name in condrad.__all__:
        thing = getattr(condrad, name)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        names[f"condrad.{name}"] = arguments(thing) if callable(thing) and not is_error else None
        if is_error:
            names |= {f"condrad.{name} is a {base.__name__}": None for base in thing.__mro__[1:-2]}
        if inspect.isclass(thing):
            names |= members(f"condrad.{name}", thing)
    for label, thing in returned_objects():
        names |= members(label, thing)
    functions = [name.replace("-", "_") for name in MODELS]
    for home in ("beds", "percolation", "crystals", "microstructure", "gases"):
        module = importlib.import_module(f"condrad.materials.{home}")
        for name in (*functions, "fit_percolation", "Crystal"):
            if function := getattr(module, name, None):
                names[f"{module.__name__}.{name}"] = arguments(function)
    return names


class _Built(BaseException):
    """Carries a parser out of `main`, before anything is parsed."""


def subparsers(*words):
    def catch(parser, *_):
        raise _Built(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", catch):
        try:
            main(words)
        except _Built as built:
            (parser,) = built.args
    return parser, next(action.choices for action in parser._actions if isinstance(action.choices, dict))


def commands():
    parser, known = subparsers()
    facts = {f"condrad {flag}": None for action in parser._actions for flag in action.option_strings}
    for name in known:
        actions = subparsers(name)[1][name]._actions
        positionals = [action for action in actions if not action.option_strings]
        for action in actions:
            for flag in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
                repeats = " repeated" * isinstance(action, argparse._AppendAction)
                facts[f"{name} {flag}"] = f"nargs={action.nargs}{repeats}"
                facts |= {f"{name} {flag} {choice}": None for choice in action.choices or ()}
                if action.default not in (None, [], argparse.SUPPRESS):
                    facts[f"{name} {flag} default"] = str(action.default)
                if not action.required:
                    facts[f"{name} {flag} is optional"] = None
    return facts


def keys_under(label, value):
    """The keys of a description and of those within it, with their defaults and their choices."""
    if isinstance(value, Mapping | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from keys_under(f"{label}[]", item)
    elif hasattr(value, "from_table") and dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            key = f"{label}.{field.name}"
            yield key, repr(field.default_factory() if field.default is dataclasses.MISSING else field.default)
            if not field.metadata["required"]:
                yield f"{key} is optional", None
            try:
                field.metadata["read"]("?")
            except condrad.InputError as error:
                if listed := re.search(r"is not known\. Choose from: (.*)\.$", str(error)):
                    yield from ((f"{key} = {choice}", None) for choice in listed[1].split(", "))
            item = getattr(value, field.name)
            if field.name != "case":
                yield from keys_under(f"{key}({item.kind})" if hasattr(item, "kind") else key, item)


def keys():
    facts = {}
    for path in sorted(Path().glob("*.toml")):
        if "case" in tomllib.loads(path.read_text()):
            facts |= keys_under("study", load_study(path))
        else:
            facts |= keys_under("case", condrad.load_case(path, RARE_TABLES.get(path.stem), partial=True))
    return facts


def shipped():
    """The names that a case or a command may ask for."""
    with contextlib.redirect_stdout(io.StringIO()) as listing:
        main(["new"])
    package = Path(condrad.__file__).parent
    names = {
        "example": [path.stem for path in sorted(package.rglob("examples/*.toml")) if path.stem in listing.getvalue()],
        "preset": tomllib.loads((package / "materials" / "presets.toml").read_text()),
        "model": MODELS,
        "crystal": CRYSTALS,
    }
    return {f"{kind} {name}": None for kind, known in names.items() for name in known}

"""`condrad material`: list the models and presets, evaluate some, sweep and plot them, or fit the percolation model."""

import argparse
import json
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cli.console import say, warn
from condrad.cli.options import add_overwrite, assignments
from condrad.errors import CondradWarning, InputError, within
from condrad.files import prepare_directory, write_atomically
from condrad.materials import listing
from condrad.materials.catalogue import DEEPEST_NESTING, MODELS, ModelLaw, constant
from condrad.materials.comparison import Candidate, CandidateCurve, deviation, require_key, sweep
from condrad.materials.model import quietly, require
from condrad.materials.percolation import FITTED, fit_percolation
from condrad.materials.presets import presets
from condrad.materials.quantities import QUANTITIES, Number, number

_POINTS = 101
_USUAL_RANGES = {"porosity": (0.0, 1.0), "temperature": (300.0, 800.0), "pressure": (1.0, 1e5)}
_NAME = re.compile(r"[^=:]*(:|$)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    words = "models or presets, and keys for the outermost models that take them; MODEL:KEY=VALUE is for one alone"
    parser.add_argument("words", nargs="*", metavar="MODEL|KEY=VALUE", help=words)
    parser.add_argument("--json", action="store_true", help="print JSON, in SI")
    parser.add_argument("--against", metavar="KEY", help="sweep porosity, temperature, pressure or any other number")
    parser.add_argument("--range", nargs=2, metavar=("FROM", "TO"), help="of the sweep")
    parser.add_argument("--measured", type=Path, metavar="FILE", help="a table of the swept key and measured values")
    parser.add_argument(
        "--columns", nargs=2, metavar=("X", "Y"), help="their names or positions (default: by heading, or 1 2)"
    )
    parser.add_argument("--fit", choices=FITTED.options, help="fit percolation to --measured or to conductivity=VALUE")
    parser.add_argument("-o", "--output", type=Path, metavar="PNG", help="plot the sweep")
    add_overwrite(parser)


def main(arguments: argparse.Namespace) -> int:
    with warnings.catch_warnings(record=True, action="always", category=CondradWarning) as reservations:
        _answer(arguments)
    for message in dict.fromkeys(str(reservation.message) for reservation in reservations):
        warn(message)
    return 0


def _answer(arguments: argparse.Namespace) -> None:
    words = arguments.words
    names = [word for word in words if _NAME.match(word)]
    values = assignments(word for word in words if word not in names)
    for option in ("range", "measured", "output"):
        require(
            bool(arguments.against) or not getattr(arguments, option), f"--{option} needs --against, such as porosity"
        )
    require(bool(arguments.measured) or not arguments.columns, "--columns needs --measured")
    candidates = [_candidate(name) for name in dict.fromkeys(names)]
    if not (values or arguments.against or arguments.fit or any(":" in name for name in names)):
        _describe(names, arguments.json)
        return
    require(len(names), "name a model; `condrad material` lists them")

    with within("temperature"):
        temperature = constant("temperature", values.pop("temperature")) if "temperature" in values else None
    target = values.pop("conductivity", None) if arguments.fit else None
    for key, value in sorted(values.items(), key=lambda item: item[0].count(".") if _is_model(*item) else 99):
        candidates = _given(candidates, key, value)
    candidates = [_with_own_keys(candidate) for candidate in candidates]
    measured = None
    if arguments.against:
        _check_sweep(arguments, candidates)
        measured = _measured(arguments, candidates[0].gives)
    report: dict[str, Any] = {}
    if arguments.fit:
        report = _fit(arguments, candidates, temperature, measured, target)
        candidates = _given(candidates, arguments.fit, report["value"])
    if arguments.against:
        _compare(arguments, candidates, temperature, measured, report)
    elif report:
        print(json.dumps({"fit": report}, indent=2) if arguments.json else _fit_line(report))
    else:
        _evaluate(candidates, temperature, arguments.json)


def _is_model(key: str, value: Any) -> bool:
    """Models are put in place before the keys that may be theirs."""
    return key != "crystal" and (isinstance(value, Mapping) or (isinstance(value, str) and value in MODELS))


def _candidate(word: str) -> Candidate:
    return _with_own_keys(Candidate.named(word.partition(":")[0], word), only_models=True)


def _with_own_keys(candidate: Candidate, only_models: bool = False) -> Candidate:
    for key, value in assignments(candidate.label.split(":")[1:]).items():
        require(key != "temperature", "all models share the temperature; give it as a word of its own")
        if _is_model(key, value) == only_models:
            (candidate,) = _given([candidate], key, value)
    return candidate


def _given(candidates: Sequence[Candidate], key: str, value: Any) -> list[Candidate]:
    require(key.count(".") < DEEPEST_NESTING, f"models are nested more than {DEEPEST_NESTING} deep")
    require_key(candidates, key)
    return [candidate.given(key, value) for candidate in candidates]


def _describe(names: Sequence[str], as_json: bool) -> None:
    if as_json:
        groups = {"models": MODELS, "presets": presets()}
        entries = {
            group: {name: listing.entry(name) for name in members if not names or name in names}
            for group, members in groups.items()
        }
        print(json.dumps(entries, indent=2))
    else:
        print("\n\n".join(map(listing.description, names)) or listing.overview())


def _evaluate(candidates: Sequence[Candidate], temperature: float | None, as_json: bool) -> None:
    results = {
        candidate.label: {name: float(candidate.evaluate(name, temperature)) for name in candidate.tables}
        for candidate in candidates
    }
    if as_json:
        print(json.dumps(results if len(results) > 1 else results[candidates[0].label]))
        return
    for label, result in results.items():
        for name, value in result.items():
            print(f"{label}: " * (len(results) > 1) + f"{name} = {number(name).show(value)}")


def _swept(arguments: argparse.Namespace) -> str:
    return str(arguments.against).rpartition(".")[2]


def _check_sweep(arguments: argparse.Namespace, candidates: Sequence[Candidate]) -> None:
    require_key(candidates, arguments.against)
    quantity = QUANTITIES.get(_swept(arguments))
    require(isinstance(quantity, Number) and not quantity.listed, f"cannot sweep {arguments.against}: it is no number")
    kinds = sorted({candidate.gives for candidate in candidates})
    require(len(kinds) == 1, f"cannot compare a {' with a '.join(kinds)}; sweep them one at a time")
    if arguments.output:
        require(arguments.output.suffix.lower() == ".png", "the plot is a PNG; end the name after -o with .png")
        prepare_directory(arguments.output.parent, [arguments.output.name], arguments.overwrite)


def _measured(arguments: argparse.Namespace, quantity: str) -> list[Floats] | None:
    if not arguments.measured:
        return None
    from condrad.materials.measurements import read_points

    return read_points(arguments.measured, _swept(arguments), quantity, *arguments.columns or (None, None))


def _fit(
    arguments: argparse.Namespace,
    candidates: Sequence[Candidate],
    temperature: Any,
    measured: list[Floats] | None,
    target: Any,
) -> dict[str, Any]:
    require((measured is None) != (target is None), "--fit needs either --measured FILE or conductivity=VALUE")
    require(arguments.against != arguments.fit, "the constant that is fitted cannot also be swept")
    candidate = candidates[0]
    if measured is None:
        with within("conductivity"):
            target = constant("conductivity", target)
    else:
        candidate, temperature = candidate.along(arguments.against, measured[0], temperature)
        target = measured[1]
    law = candidate.law(candidate.gives)
    if len(candidates) > 1 or not isinstance(law, ModelLaw) or law.name != "percolation":
        raise InputError("--fit takes one percolation model, or the preset alumina-powder")
    inputs = {key: value for key, value in law.inputs(temperature).items() if key != arguments.fit}
    return {"parameter": arguments.fit, **asdict(fit_percolation(arguments.fit, target, **inputs))}


def _fit_line(fit: Mapping[str, Any]) -> str:
    scatter = "" if fit["std"] is None else f" +- {fit['std']:.2g} (residual rms {fit['residual_rms']:.1%})"
    return f"{fit['parameter']} = {fit['value']:.5g}{scatter}"


def _limits(arguments: argparse.Namespace, measured: list[Floats] | None) -> tuple[float, float]:
    key = _swept(arguments)
    if arguments.range:
        with within("--range"):
            low, high = (constant(key, word) for word in arguments.range)
            require(low < high, "FROM must be below TO")
        return low, high
    if measured is not None and np.ptp(measured[0]) > 0:
        return measured[0].min(), measured[0].max()
    require(key in _USUAL_RANGES, f"give --range FROM TO for {key}")
    return _USUAL_RANGES[key]


def _compare(
    arguments: argparse.Namespace,
    candidates: Sequence[Candidate],
    temperature: float | None,
    measured: list[Floats] | None,
    fit: Mapping[str, Any],
) -> None:
    key, quantity = arguments.against, candidates[0].gives
    low, high = _limits(arguments, measured)
    logarithmic = bool(0 < 100 * low <= high and not key.endswith("porosity"))
    points = (np.geomspace if logarithmic else np.linspace)(low, high, _POINTS)
    curves = [sweep(candidate, key, points, temperature) for candidate in candidates]
    deviations = {}
    if measured is not None:
        with quietly():
            deviations = {one.label: deviation(one, key, measured[0], measured[1], temperature) for one in candidates}
    notes = [_fit_line(fit)] if fit else []
    notes += [f"{label}: deviation from the measured points {_percent(rms)}" for label, rms in deviations.items()]
    if arguments.output:
        from condrad.postprocess.material_plots import comparison_figure
        from condrad.postprocess.page import png

        shown = [replace(c, label=f"{c.label}, {_percent(deviations[c.label])}") for c in curves if deviations]
        figure = comparison_figure(key, points, quantity, shown or curves, measured, logarithmic)
        write_atomically(arguments.output, png(figure))
        say(f"wrote {arguments.output}")
    if arguments.json:
        columns = {curve.label: [None if np.isnan(value) else value for value in curve.values] for curve in curves}
        extras = {name: value for name, value in (("rms_deviation", deviations), ("fit", fit)) if value}
        print(json.dumps({key: points.tolist(), quantity: columns, **extras}, allow_nan=False))
    elif arguments.output:
        print(*notes, sep="\n", end="\n" if notes else "")
    else:
        _print_table(key, points, quantity, curves)
        for note in notes:
            say(note)


def _percent(rms: float | None) -> str:
    return "undefined" if rms is None else f"{100 * rms:.1f} % rms"


def _print_table(key: str, points: Floats, quantity: str, curves: Sequence[CandidateCurve]) -> None:
    from condrad.tables.writing import csv_text

    def heading(label: str, name: str) -> str:
        return label if number(name).unit == "1" else f"{label} [{number(name).unit}]"

    header = [heading(key, key.rpartition(".")[2]), *(heading(curve.label, quantity) for curve in curves)]
    print(csv_text(header, zip(points, *(curve.values for curve in curves), strict=True)), end="")

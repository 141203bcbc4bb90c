"""What every model does besides its equation: check its arguments, warn outside its range, and never give NaN."""

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from condrad.errors import CondradWarning, InputError
from condrad.materials.quantities import QUANTITIES, Values, number

type Range = tuple[float, float]

ROUNDING = 1e-9


@dataclass(frozen=True)
class Model:
    """A function under its name in case files. `gives` and the arguments are names of `QUANTITIES`."""

    name: str
    function: Callable[..., Values]
    gives: str
    arguments: Mapping[str, inspect.Parameter]
    ranges: Mapping[str, Range]

    @property
    def required(self) -> list[str]:
        return [name for name, argument in self.arguments.items() if argument.default is argument.empty]


REGISTERED: dict[str, Model] = {}


def model[**P](gives: str, **ranges: Range) -> Callable[[Callable[P, Values]], Callable[P, Values]]:
    """Register an equation, which its source holds valid within `ranges`."""

    def register(equation: Callable[P, Values]) -> Callable[P, Values]:
        name, signature = equation.__name__.replace("_", "-"), inspect.signature(equation)

        @functools.wraps(equation)
        def checked(*args: P.args, **kwargs: P.kwargs) -> Values:
            call = signature.bind(*args, **kwargs)
            call.apply_defaults()
            for key, value in call.arguments.items():
                if key in QUANTITIES and not (value is None and signature.parameters[key].default is None):
                    call.arguments[key] = check(key, value, f"{name}: {key}")
            _check_shapes(name, call.arguments)
            with np.errstate(all="ignore"):
                result = equation(*call.args, **call.kwargs)
            try:
                values = number(gives).check(result)
            except InputError as error:
                raise InputError(f"{name} is undefined for these arguments: its {gives} {error}") from None
            for key, limits in ranges.items():
                if call.arguments[key] is not None:
                    warn_outside(name, key, call.arguments[key], limits)
            return values if values.ndim else float(values)

        REGISTERED[name] = Model(name, checked, gives, signature.parameters, ranges)
        return checked

    return register


def check(key: str, value: Any, label: str) -> Any:
    """`value` as an array, or as the option that it is; `label` names it if it is outside the domain of `key`."""
    try:
        return QUANTITIES[key].check(value)
    except InputError as error:
        raise InputError(f"{label} {error}") from None


def _check_shapes(name: str, arguments: Mapping[str, Any]) -> None:
    arrays = {key: value for key, value in arguments.items() if isinstance(value, np.ndarray) and value.ndim}
    shapes = {key: value.shape for key, value in arrays.items() if not number(key).listed}
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise InputError(f"{name}: the arrays do not broadcast against each other: {shapes}") from None


def require(condition: Any, problem: str) -> None:
    if not np.all(condition):
        raise InputError(problem)


def warn_if(condition: Any, message: str) -> None:
    if np.any(condition):
        warnings.warn(message, CondradWarning, stacklevel=4)


def quietly() -> AbstractContextManager[Any]:
    return warnings.catch_warnings(action="ignore", category=CondradWarning)


def describe_range(key: str, limits: Range) -> str:
    low, high = limits
    show = number(key).show
    if high == np.inf:
        return f"{show(low)} and above"
    return f"up to {show(high)}" if low == 0 else f"{low:g} to {show(high)}"


def warn_outside(subject: str, key: str, values: Values, limits: Range) -> None:
    low, high = limits
    excess = np.ravel(np.maximum(low * (1 - ROUNDING) - values, values - high * (1 + ROUNDING)))
    if np.any(excess > 0):
        worst = number(key).show(np.ravel(values)[excess.argmax()])
        message = f"{subject}: {key} {worst} is outside its range, {describe_range(key, limits)}"
        warnings.warn(message, CondradWarning, stacklevel=3)

"""What every kind of result offers in Python: a plot, a table, and a view in a notebook.

They are drawn a layer up, in `condrad.postprocess`, which is imported only when one of them is asked for.
"""

from importlib import import_module
from typing import Any, ClassVar

from condrad.errors import InputError


class Viewable:
    """`view_module` names the module of `condrad.postprocess` that has its `plot`, `rows` and `notebook_view`."""

    view_module: ClassVar[str]

    def _views(self) -> Any:
        return import_module(f"condrad.postprocess.{self.view_module}")

    def plot(self, ax: Any = None) -> Any:
        """A Matplotlib figure. A notebook shows it; a script calls its `show()` or `savefig("plot.png")`.

        Given Matplotlib axes as `ax`, it draws its main panel there and returns their figure.
        """
        return self._views().plot(self, ax)

    def to_dataframe(self) -> Any:
        """Its numbers as a `pandas.DataFrame`, in SI units."""
        try:
            import pandas
        except ImportError:
            raise MissingPackageError("to_dataframe() needs pandas; install it with `pip install pandas`") from None
        return pandas.DataFrame(self._views().rows(self))

    def _repr_html_(self) -> str:
        return str(self._views().notebook_view(self))


class MissingPackageError(InputError, ImportError):
    """An optional package is needed, and is not installed."""


def listed(names: Any, most: int = 4) -> str:
    """The first few names, for a repr."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")

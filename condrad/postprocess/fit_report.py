"""The HTML report of a fit, and of many."""

from condrad.estimation.estimate import Estimate, unit_of
from condrad.estimation.repeats import Outcome, Repeats
from condrad.postprocess.fit_plots import curve_figure, record_figure, sensitivity_figure
from condrad.postprocess.page import render


def _budget(estimate: Estimate) -> list[list[str]]:
    """Each source's standard uncertainty, in percent of the value; of a signed parameter, in its unit."""
    known = {name: parameter for name, parameter in estimate.parameters.items() if parameter.value is not None}

    def share(name: str, std: float) -> str:
        if name.startswith(("offset", "contact_resistance")) or not (value := known[name].value):
            return f"{round(std, 9):.2g} {unit_of(name)}"
        return f"{round(100 * std / abs(value), 5):.3g} %"

    sources = {**estimate.budget, "combined": {name: parameter.std or 0.0 for name, parameter in known.items()}}
    rows = [[source, *(share(name, stds.get(name, 0.0)) for name in known)] for source, stds in sources.items()]
    return [["source", *known], *rows]


def fit_report(outcome: Outcome) -> str:
    title = f"Fit of {outcome.file}"
    if (estimate := outcome.estimate) is None:
        return render("base.html", title=title, warnings=[f"The fit failed: {outcome.error}"])
    correlations = [[name, *(f"{value:+.3f}" for value in row.values())] for name, row in estimate.correlations.items()]
    return render(
        "fit.html",
        title=title,
        warnings=estimate.warnings,
        outcome=outcome,
        estimate=estimate,
        results=[
            ["parameter", "value ± standard uncertainty", "unit"],
            *([name, str(value).replace("+/-", "±"), unit_of(name)] for name, value in estimate.parameters.items()),
        ],
        budget=_budget(estimate),
        correlations=[["", *estimate.correlations], *correlations],
        record=record_figure(estimate) if estimate.signals else None,
        sensitivities=sensitivity_figure(estimate),
        curve=curve_figure(estimate.curve) if estimate.curve else None,
    )


def repeats_report(repeats: Repeats) -> str:
    """The table of all files, which links to `report-1.html` and so on."""
    warnings = [f"{outcome.file}: {outcome.error}" for outcome in repeats.outcomes if outcome.error]
    title = f"Fits of {len(repeats.outcomes)} files"
    return render("fit_repeats.html", title=title, warnings=warnings, repeats=repeats)

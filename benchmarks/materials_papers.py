"""The figures and the pictures of docs/materials-papers.md.

python benchmarks/materials_papers.py [DIRECTORY FOR THE PICTURES]
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from condrad.cli.main import main as condrad
from condrad.materials import crystals, gases
from condrad.materials.beds import maxwell_eucken
from condrad.materials.microstructure import grain_boundaries, mixture_density, rosseland
from condrad.materials.model import quietly
from condrad.materials.percolation import fit_percolation, percolation
from condrad.postprocess.page import png

USUAL_PACKING = (0.33, 0.42)


class Powder(NamedTuple):
    study: str
    grain_um: float
    porosity: float
    temperature: float
    measured: float
    known_packing: float | None = None

    def arguments(self) -> dict[str, float]:
        crystal, at = crystals.CRYSTALS["alpha-alumina"], self.temperature
        solid = grain_boundaries(crystals.alpha_alumina(at), 1e-6 * self.grain_um, crystal, temperature=at)
        return {"solid": solid, "gas": gases.air(at), "porosity": self.porosity}

    def predicted(self, packing: float) -> float:
        return percolation(**self.arguments(), interparticle_porosity=packing)

    def band(self) -> tuple[float, float]:
        return self.predicted(USUAL_PACKING[1]), self.predicted(USUAL_PACKING[0])

    def is_within(self, error: float = 0.0) -> bool:
        low, high = self.band()
        return low <= self.measured * (1 + error) and self.measured * (1 - error) <= high

    def best(self, constant: str) -> float:
        packing = self.known_packing
        return fit_percolation(constant, self.measured, **self.arguments(), interparticle_porosity=packing).value


# Measurements collected by Letessier et al. 2023, Table 1. The particle size stands in for an unknown grain size.
POWDERS = (
    Powder("spray-dried", 1.35, 0.83, 298, 0.089),
    Powder("spray-dried", 4.93, 0.645, 298, 0.083),
    Powder("spray-dried", 0.1, 0.66, 298, 0.122),
    Powder("spray-dried", 0.1, 0.66, 298, 0.127),
    Powder("spray-dried", 0.1, 0.70, 298, 0.106, 0.405),
    Powder("spray-dried", 0.1, 0.66, 298, 0.202, 0.37),
    Powder("Bayer", 1.63, 0.72, 298, 0.092),
    Powder("Bayer", 7.23, 0.71, 298, 0.109),
    Powder("Bayer", 5, 0.73, 298, 0.178),
    Powder("Bayer", 5, 0.73, 298, 0.179),
    Powder("Laubitz 1959", 80, 0.75, 473, 0.22),
    Powder("Laubitz 1959", 400, 0.525, 473, 0.376, 0.505),
    Powder("Luikov 1968", 60, 0.75, 300, 0.171),
    Powder("Luikov 1968", 263, 0.42, 373, 0.42),
    Powder("Shapiro 2004", 60, 0.46, 333, 0.21),
    Powder("Shapiro 2004", 166, 0.51, 333, 0.286),
    Powder("Shapiro 2004", 211, 0.42, 333, 0.381),
    Powder("Hu 2007", 0.011, 0.8, 300, 0.035),
    Powder("Hu 2007", 0.3, 0.8, 300, 0.085),
    Powder("Hu 2007", 0.5, 0.8, 300, 0.105),
    Powder("Van Norman 2015", 90, 0.83, 320, 0.48, 0.35),
    Powder("Pujula 2016", 125, 0.745, 293, 0.11),
)


def alumina_gain_percent(temperature: float) -> float:
    """What 0.9 % by mass of gamma-alumina adds to cryolite's diffusivity."""
    host, guest = phases = crystals.CRYSTALS["cryolite"], crystals.CRYSTALS["gamma-alumina"]
    densities = [crystals.crystal_density(phase, temperature) for phase in phases]
    share = 0.009 * mixture_density([0.991, 0.009], densities) / densities[1]
    conductivity = maxwell_eucken(crystals.slack(host, temperature), crystals.slack(guest, temperature), share)
    capacity = np.dot([1 - share, share], [crystals.debye_heat_capacity(phase, temperature) for phase in phases])
    return 100 * (conductivity / capacity / crystals.slack_diffusivity(host, temperature) - 1)


def print_figures() -> None:
    for row, powder in enumerate(POWDERS, start=1):
        known = powder.known_packing
        cells = [row, *powder[:5], "{:.3f} to {:.3f}".format(*powder.band())]
        cells.append("yes" if powder.is_within() else "within 10 %" if powder.is_within(0.1) else "no")
        print("|", *(f"{cell} |" for cell in cells), f"{powder.predicted(known):.3f} at {known} |" if known else "|")
    for row in (6, 12, 21):
        pc, nc = (POWDERS[row - 1].best(constant) for constant in ("critical_porosity", "critical_exponent"))
        print(f"row {row}: best critical porosity {pc:.4f}, best critical exponent {nc:.2f}")
    print(f"gamma-alumina in cryolite: {alumina_gain_percent(300):.2f} %, {alumina_gain_percent(836):.2f} %")
    print(f"silica board at 1200 degC, radiative part: {rosseland([6830, 6920], 1473.15)}")


def powders_figure() -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    axes, rows = figure.subplots(), np.arange(1, len(POWDERS) + 1)
    low, high = np.transpose([powder.band() for powder in POWDERS])
    axes.bar(rows, high - low, bottom=low, width=0.6, alpha=0.4, label="model, interparticle porosity 0.33 to 0.42")
    known = [np.nan if powder.known_packing is None else powder.predicted(powder.known_packing) for powder in POWDERS]
    axes.plot(rows, known, "D", color="C1", label="model, at the measured interparticle porosity")
    measured = np.array([powder.measured for powder in POWDERS])
    axes.errorbar(rows, measured, 0.1 * measured, fmt="o", color="black", markersize=4, label="measured, ±10 %")
    axes.set(xticks=rows, xlabel="Powder", ylabel="Conductivity, W/(m K)", yscale="log", ylim=(0.025, 1.3))
    axes.set_yticks([0.03, 0.1, 0.3, 1], ["0.03", "0.1", "0.3", "1"])
    axes.legend(frameon=False, loc="upper left", fontsize="small")
    return figure


def draw(directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    (directory / "materials-powders.png").write_bytes(png(powders_figure()))
    beds = "series parallel bruggeman kunii-smith hsu hsu:contact=0 percolation solid=36.6 gas=0.025 --against porosity"
    pores = "kaganer gauss modified-gauss pore_size=29.12nm width=28.03nm temperature=300K --against pressure"
    for name, words in (("beds", beds), ("gas", f"{pores} --range 1e3 2e5")):
        condrad(["material", *words.split(), "-o", str(directory / f"materials-{name}.png"), "--overwrite"])


if __name__ == "__main__":
    with quietly():
        print_figures()
        if len(sys.argv) > 1:
            draw(Path(sys.argv[1]))

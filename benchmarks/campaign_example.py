"""Write the logger's files of the example `campaign`, and the picture of its tutorial.

    python benchmarks/campaign_example.py

The board has kc = 0.08 + 1e-4 T, a heat capacity that rises from 4e5 by 150 J/(m^3 K) a kelvin, and an extinction of
5000 /m. benchmarks/flaws.py adds the flaws.
"""

import shutil
import tempfile
from pathlib import Path

import flaws
import numpy as np

from condrad import Case, run_campaign
from condrad.cli.new import EXAMPLES
from condrad.files import read_toml

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "tutorial-campaign.png"
POWERS = {20: 3.0, 500: 8.0, 900: 12.0, 1200: 15.0}
CURRENT, LENGTH = 1.5, 0.2


def main() -> None:
    rig, random = read_toml(EXAMPLES / "campaign.toml")["case"]["rig"], np.random.default_rng(1)
    laboratory = flaws.Laboratory({"rig.sensors.tc1": 0.01032, "rig.sensors.tc2": 0.01479}, 1.003, 0.8, 0.008)
    for celsius, power in POWERS.items():
        sample = {
            "conductivity": 0.08 + 1e-4 * (celsius + 273.15),
            "volumetric_heat_capacity": 4e5 + 150 * (celsius - 20),
        }
        run = {
            "initial_temperature": f"{celsius} degC",
            "duration": 600,
            "output_interval": 2,
            "radiation": {"model": "p1"},
        }
        case = Case.from_table(
            run | {"rig": rig | {"power": power}, "sample": sample | {"extinction": 5000, "albedo": 0.6}}
        )
        record, _ = laboratory.shot(case, random)
        assert record.drive is not None
        lines = ["Time (s),TC1 (°C),TC2 (°C),U (V),I (A)"]
        for time, near, far, heat in zip(record.times, record["tc1"], record["tc2"], record.drive.values, strict=True):
            drive = f"{heat * LENGTH / CURRENT:.4f},{CURRENT}" if heat > power / 2 else "0,0"
            lines.append(
                f"{time - record.times[0]:g},{near - 273.15:.2f},{far - 273.15:.2f},{drive}".replace("nan", "")
            )
        (EXAMPLES / f"campaign-{celsius}C.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    with tempfile.TemporaryDirectory() as directory:
        print(run_campaign(EXAMPLES / "campaign.toml", directory))
        shutil.copy(Path(directory) / "properties.png", PICTURE)


if __name__ == "__main__":
    main()

"""Draw the pictures of the README and of `results.md`: python docs/pictures.py

Needs the `test` extra and Chromium.
"""

import contextlib
import math
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image
from renew import BLOCK, DOCS, photograph, save_small

import damopso


def first_result(page: Path) -> damopso.Result:
    """Run a page's first Python block, and return its `result`."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    names: dict[str, Any] = {}
    exec(next(text for kind, text in blocks if kind == "python"), names)
    return names["result"]


def reaction(design: dict[str, Any]) -> tuple[float, float]:
    """Return a made-up yield and cost."""
    temp, conc, equiv = design["temp"], design["conc"], design["equiv"]
    best = {"THF": 92, "MeOH": 70, "water": 48}[design["solvent"]] + equiv
    away = ((temp - 85) / 45) ** 2 + math.log10(conc) ** 2 / 4
    return best * math.exp(-away), temp / 10 + 2 * equiv + conc / 3


def study_under_way() -> damopso.Result:
    bounds = {
        "temp": (20, 120),
        "conc": damopso.Real(0.01, 10, log=True),
        "equiv": damopso.Integer(1, 5),
        "solvent": damopso.Choice(["THF", "MeOH", "water"]),
    }
    optimizer = damopso.Optimizer(
        bounds,
        objective_names=["yield", "cost"],
        maximize=[True, False],
        strategy="guided",
        max_evaluations=40,
        seed=1,
    )
    optimizer.run(reaction, callback=lambda optimizer: optimizer.n_evaluations >= 24)
    optimizer.ask(4)
    return optimizer.result()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        beam = first_result(DOCS.parent / "README.md").plot().figure
        beam.set_size_inches(5.4, 2.6)
        beam.savefig("beam.png")
        first_result(DOCS / "results.md").plot().figure.savefig("result-front.png")
        zdt1 = damopso.problems.get("zdt1")
        history = damopso.minimize(zdt1, zdt1.bounds, max_evaluations=5000, seed=1).plot_history()
        history.figure.savefig("result-history.png")
        study_under_way().report("report.html", title="A coupling reaction")
        photograph(Path("report.html"), Path("report.png"), to_end_of="profiles")
        for picture in Path().glob("*.png"):
            save_small(Image.open(picture).convert("RGB"), DOCS / "images" / picture.name)


if __name__ == "__main__":
    main()

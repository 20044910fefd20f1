"""Orders, a choice among models, and tables of candidates."""

from benchmarks import markdown, pages
from benchmarks.variables import candidates, models, orders

SECTIONS = {
    "orders": orders.quality,
    "order_time": orders.speed,
    "models": models.quality,
    "candidates": candidates.quality,
}


def main() -> None:
    parser = pages.parser("variables", __doc__)
    parser.add_argument("--section", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--store-best", action="store_true", help="find the best known fronts anew")
    options = parser.parse_args()
    markdown.single_threaded_libraries()
    for name, module in ("orders", orders), ("models", models):
        if options.store_best and name in options.section:
            module.store_best(options.jobs)
    output = pages.Pages(
        "variables", ["pymoo", "puggles", "optuna", "scikit-learn"], options.output
    )
    for name in options.section:
        section = SECTIONS[name]
        output.write(name, section.__doc__, [section(options.seeds, options.jobs)])


if __name__ == "__main__":
    main()

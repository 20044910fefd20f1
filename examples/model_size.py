"""Choose a classifier of handwritten digits, and its settings: accuracy against size.

The front answers "what is the best model that fits?" for every size at once. With `when=`, each
setting exists only for the models that have it. Needs scikit-learn, which ships the data.

    python examples/model_size.py [--evaluations N] [--workers N] [--checkpoint run.npz]
                                  [--plot models.png]
"""

import argparse
import pickle
from typing import Any

from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

import damopso

MODELS = ["tree", "forest", "linear", "svm"]
SETTINGS = {
    "model": damopso.Choice(MODELS),
    "leaves": damopso.Integer(4, 200, log=True, when={"model": ["tree", "forest"]}),
    "trees": damopso.Integer(2, 20, log=True, when={"model": ["forest"]}),
    "components": damopso.Integer(3, 40, log=True, when={"model": ["linear", "svm"]}),
    "C": damopso.Real(0.1, 100, log=True, when={"model": ["svm"]}),
}


def build(settings: dict[str, Any]) -> Any:
    """Return an untrained model. The dict has only the settings that this model uses."""
    if settings["model"] == "tree":
        return DecisionTreeClassifier(max_leaf_nodes=settings["leaves"], random_state=0)
    if settings["model"] == "forest":
        trees, leaves = settings["trees"], settings["leaves"]
        return ExtraTreesClassifier(trees, max_leaf_nodes=leaves, random_state=0)
    classifier = SVC(C=settings["C"]) if settings["model"] == "svm" else RidgeClassifier()
    return make_pipeline(PCA(settings["components"], random_state=0), classifier)


def draw(result: damopso.Result, path: str) -> None:
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(layout="constrained")
    for model, marker in zip(MODELS, "^Dso", strict=True):
        rows = [settings["model"] == model for settings in result.record.params]
        accuracy, size = result.record.f[rows].T
        ax.scatter(size, accuracy, s=16, marker=marker, label=model)
    accuracy, size = result.f.T
    ax.step(size, accuracy, where="post", color="black", linewidth=1, label="the front")
    ax.set(xscale="log", xlabel="size (kB)", ylabel="accuracy")
    ax.legend()
    figure.savefig(path)


def main(arguments: list[str] | None = None) -> damopso.Result:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--evaluations", type=int, default=300)
    parser.add_argument("--workers", type=int, default=1, help="processes; -1 for all cores")
    parser.add_argument("--checkpoint", help="save the run here, and resume from it")
    parser.add_argument("--plot", help="save a picture here; needs the analysis extra")
    options = parser.parse_args(arguments)

    # The search fits itself to the validation set, so a third set gives the honest accuracy.
    images, labels = load_digits(return_X_y=True)
    x_train, x_rest, y_train, y_rest = train_test_split(
        images, labels, test_size=0.5, stratify=labels, random_state=0
    )
    x_valid, x_test, y_valid, y_test = train_test_split(
        x_rest, y_rest, test_size=0.5, stratify=y_rest, random_state=0
    )

    def accuracy_and_size(settings: dict[str, Any]) -> tuple[float, float]:
        model = build(settings).fit(x_train, y_train)
        return model.score(x_valid, y_valid), len(pickle.dumps(model)) / 1000

    result = damopso.minimize(
        accuracy_and_size,
        SETTINGS,
        maximize=[True, False],
        objective_names=["accuracy", "size (kB)"],
        max_evaluations=options.evaluations,
        workers=options.workers,
        checkpoint=options.checkpoint,
        seed=1,
    )
    print(result, end="\n\n")
    choices = {"The knee": result.knee(), "The most accurate": result.pick({"accuracy": 1})}
    for name, row in choices.items():
        accuracy = build(result.params[row]).fit(x_train, y_train).score(x_test, y_test)
        print(f"{name}: {result.f[row, 1]:.0f} kB, {accuracy:.1%} on unseen images")
        print(f"  {result.params[row]}")
    if options.plot:
        draw(result, options.plot)
    return result


if __name__ == "__main__":
    main()

"""A model of each output, kept from one design to the next."""

from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._model.fitting import MarginalLikelihood, Model, n_hyperparameters
lazy from damopso._model.data import Data

type _Floats = NDArray[np.float64]


# Hyperparameters are fitted again when the results have grown by this share, or by this many.
_GROWTH, _MOST_BETWEEN_FITS = 0.4, 30
_AFRESH_BELOW = 24  # With fewer results, each fit also starts over, to leave a poor optimum.


class Surrogates:
    """The models of some data.

    A row of `hyperparameters` is an output's number of results at its last fit, and then that fit.
    Nothing else must be saved for an exact resume: the models in `cache` only save time.
    """

    def __init__(self, data: Data, hyperparameters: _Floats | None, cache: dict[Any, Any]) -> None:
        self.data, self._cache = data, cache
        shape = data.values.shape[1], 1 + n_hyperparameters(data.embedding.groups)
        fits = hyperparameters is not None and hyperparameters.shape == shape
        self.hyperparameters = np.array(hyperparameters) if fits else np.zeros(shape)
        # The first result with a second option shows what no fit could know.
        groups, last = data.embedding.groups, self.hyperparameters[0, 0]
        last = int(last) if 0 < last < len(data.x) else len(data.x)
        if n_untried := len(groups.constant_choices(data.features[:last])):
            self.hyperparameters[:, 0] *= n_untried == len(groups.constant_choices(data.features))

    def model(self, output: int, rows: NDArray[np.intp], spare: int, pessimism: float) -> Model:
        """Return the model of an output on these rows, with room for `spare` more designs."""
        observed, n = self.data.observations(output, rows), len(self.data.x)
        last, hyperparameters = self.hyperparameters[output, 0], self.hyperparameters[output, 1:]
        if not 0 < last <= n < min(last * (1 + _GROWTH), last + _MOST_BETWEEN_FITS):
            likelihood = MarginalLikelihood(observed)
            starts = [hyperparameters if last else likelihood.start()]
            if last and n < _AFRESH_BELOW:
                starts.append(likelihood.start())
            elif last:
                starts += likelihood.rivals(hyperparameters)
            hyperparameters[:] = likelihood.maximized(starts)
            self.hyperparameters[output, 0] = n
        # Taken out meanwhile, so that an interrupt leaves no half-changed process behind.
        model = Model(observed, hyperparameters, spare, pessimism, self._cache.pop(output, None))
        self._cache[output] = model
        return model

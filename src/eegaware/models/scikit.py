"""Any scikit-learn estimator as a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eegaware.errors import InputError, require
from eegaware.features.base import Arrays
from eegaware.models.base import Fit, Model, Predictor, Problem


@dataclass(frozen=True)
class ScikitModel(Model):
    """Subclass and define ``estimator``. It is stored with skops, so it needs the same scikit-learn to load."""

    def estimator(self, seed: int) -> Any:
        """Return a new, unfitted classifier with ``predict_proba``."""
        raise NotImplementedError

    def regressor(self, seed: int) -> Any:
        """Return a new, unfitted regressor. A subclass that defines this also sets ``learns_numbers``."""
        raise NotImplementedError

    def trusted_types(self) -> list[str]:
        """Types beyond skops' defaults that may be loaded from a saved run."""
        return []

    def check_installed(self) -> None:
        require("skops.io", "skops")

    def fit(self, problem: Problem) -> Fit:
        from sklearn.utils.validation import has_fit_parameter

        rows = problem.rows
        estimator = (self.regressor if rows.numeric else self.estimator)(problem.seed)
        options = {"sample_weight": rows.weights()} if has_fit_parameter(estimator, "sample_weight") else {}
        data = require("skops.io", "skops").dumps(estimator.fit(rows.x, rows.y, **options))
        return Fit({"skops": np.frombuffer(data, np.uint8)})

    def predictor(self, state: Arrays) -> Predictor:
        skops, data = require("skops.io", "skops"), state["skops"].tobytes()
        if unknown := sorted(set(skops.get_untrusted_types(data=data)) - set(self.trusted_types())):
            raise InputError(
                f"{type(self).__name__} holds {', '.join(unknown)}, which skops does not trust. "
                "If you do, return these names from its trusted_types()."
            )
        fitted = skops.loads(data, trusted=self.trusted_types())
        return getattr(fitted, "predict_proba", lambda x: fitted.predict(x)[:, None])

"""A user's own torch module as a model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from eegaware.errors import InputError, check
from eegaware.models.networks import Network
from eegaware.settings.objects import argument_names, constructed

if TYPE_CHECKING:
    from torch import nn

_SIGNAL_ARGUMENTS = ("n_chans", "n_times", "sfreq")


@dataclass(frozen=True, kw_only=True)
class Custom(Network):
    """A network around any torch module. The setting ``module`` holds its ``_target_`` and its arguments.

    The module also gets those sizes that its constructor names: ``out_features`` or ``n_outputs``, and either
    ``in_features``, or ``n_chans``, ``n_times`` and ``sfreq``. If it names one of these three, it reads the
    signal.
    """

    methods_name = "a user-defined neural network"

    module: dict[str, Any]

    @property
    def reads_signal(self) -> bool:
        return not self._arguments().isdisjoint(_SIGNAL_ARGUMENTS)

    def build(self, steps: np.ndarray, n_classes: int) -> "nn.Module":
        import torch

        shape = (int(steps[0]), int(steps[1])) if self.reads_signal else (steps.size,)
        sizes = {"in_features": steps.size, "out_features": n_classes, "n_outputs": n_classes}
        if self.reads_signal:
            sizes |= zip(_SIGNAL_ARGUMENTS, (*shape, steps[2].item()), strict=True)
        module = constructed(torch.nn.Module, self.module, "model.module", **sizes)
        contract = f"model.module: {self.module['_target_']} must turn {(2, *shape)} into {(2, n_classes)}"
        try:
            with torch.no_grad():  # this also gives lazy layers their sizes
                found = tuple(module.eval()(torch.zeros(2, *shape)).shape)
        except (RuntimeError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{contract}, and failed ({error}). Correct its forward.") from error
        check(found == (2, n_classes), f"{contract}, and gave {found}. Let it take the argument n_outputs.")
        return module.train()

    def _arguments(self) -> set[str]:
        from torch import nn

        return argument_names(nn.Module, self.module, "model.module")

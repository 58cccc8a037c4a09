"""A user's own torch module as a model."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from eegaware.errors import InputError, check
from eegaware.models.networks import Network
from eegaware.settings.parsing import subclass

if TYPE_CHECKING:
    from torch import nn

T = TypeVar("T")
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
        given = {name: size for name, size in sizes.items() if name in self._arguments()}
        module = constructed(torch.nn.Module, given | self.module, "model.module")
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

        cls = subclass(nn.Module, str(self.module.get("_target_", "")), "model.module")
        return set(inspect.signature(cls).parameters)


def constructed(base: type[T], values: Mapping[str, Any], where: str) -> T:
    """Build the subclass of ``base`` that ``_target_`` names from the other values, which may have a ``_target_``
    too.
    """

    def built(value: Any, key: str) -> Any:
        if isinstance(value, Mapping) and "_target_" in value:
            return constructed(base, value, key)
        return [built(inner, key) for inner in value] if isinstance(value, list) else value

    cls = subclass(base, str(values.get("_target_", "")), where)
    arguments = {key: built(inner, f"{where}.{key}") for key, inner in values.items() if key != "_target_"}
    try:
        return cls(**arguments)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{where}: {values['_target_']} refused its arguments ({error}). Correct them."
        ) from error

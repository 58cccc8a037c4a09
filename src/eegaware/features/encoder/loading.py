"""Build an encoder and give it its weights, once in each process."""

import functools
import hashlib
import json
import logging
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from eegaware.errors import InputError, check, listed
from eegaware.files.storage import file_digest
from eegaware.runtime.torch_threads import one_torch_thread
from eegaware.settings.objects import constructed

log = logging.getLogger(__name__)
_WHERE = "features.encoder"
_WINDOWS_AT_ONCE = 16


@dataclass(frozen=True)
class Loaded:
    """An encoder that is ready for use, and the ``size`` of its vectors."""

    encode: Callable[[torch.Tensor], torch.Tensor]
    size: int

    def embed(self, windows: np.ndarray) -> np.ndarray:
        """Map (windows, channels, samples) to (windows, size)."""
        values = np.empty((len(windows), self.size), np.float32)
        with torch.no_grad(), one_torch_thread():
            for start in range(0, len(windows), _WINDOWS_AT_ONCE):
                batch = slice(start, start + _WINDOWS_AT_ONCE)
                values[batch] = (
                    self.encode(torch.from_numpy(np.ascontiguousarray(windows[batch]))).float().numpy()
                )
        return values


@functools.lru_cache(maxsize=4)
def load(
    module_json: str,
    weights: str | None,
    sha256: str | None,
    method: str,
    n_chans: int,
    n_times: int,
    sfreq: float,
    ch_names: tuple[str, ...],
) -> Loaded:
    """The module that ``module_json`` describes, if its weights have the hash ``sha256``, tried on two windows."""
    values = json.loads(module_json)
    sizes: dict[str, Any] = {
        "n_chans": n_chans,
        "n_times": n_times,
        "sfreq": sfreq,
        "ch_names": list(ch_names),
    }
    module = _built(values, **(sizes if weights else {}))
    check(
        not weights or Path(weights).is_file(), f"{weights}: the encoder's weights are missing. Restore them."
    )
    check(
        (file_digest([Path(weights)]) if weights else _hash_of(module)) == sha256,
        f"{weights or values['_target_']}: these are not the encoder's weights that the run began with. Restore "
        "those, or train again.",
    )
    if weights:
        _load_weights(module, weights)
    encode: Any = module if method == "forward" else getattr(module, method, None)
    check(callable(encode), f"{_WHERE}.method={method}: {values['_target_']} has no such method.")
    probe = torch.randn(2, n_chans, n_times, generator=torch.Generator().manual_seed(0))
    contract = f"{_WHERE}.module: {values['_target_']} must turn {tuple(probe.shape)} into (2, values)"
    try:
        with torch.no_grad(), one_torch_thread():
            found = encode(probe)
    except (RuntimeError, TypeError, ValueError, AssertionError, IndexError) as error:
        raise InputError(
            f"{contract}, and failed ({error}). Check window.length, and the sfreq and channels of {_WHERE}."
        ) from error
    shape = tuple(found.shape) if isinstance(found, torch.Tensor) else ()
    check(
        len(shape) == 2 and shape[0] == 2,
        f"{contract}, and gave {shape or type(found).__name__}. Name another {_WHERE}.method, or pool in a subclass.",
    )
    return Loaded(encode, shape[1])


@functools.cache
def hash_of_built_in_weights(module_json: str) -> str:
    """The hash of the weights that a module's constructor gives it, as when it loads them itself."""
    values = json.loads(module_json)
    first, second = (_hash_of(_built(values, seed)) for seed in (0, 1))
    if first != second:
        log.warning(
            "%s leaves weights to chance, so it is not wholly pretrained. Give %s.weights.",
            values["_target_"],
            _WHERE,
        )
    return first


def _built(values: Mapping[str, Any], seed: int = 0, **sizes: Any) -> nn.Module:
    """It is seeded, so that whatever the constructor leaves to chance is the same in every process."""
    with one_torch_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        return constructed(nn.Module, values, f"{_WHERE}.module", **sizes).eval()


def _hash_of(module: nn.Module) -> str:
    found = hashlib.sha256()
    for name, tensor in module.state_dict().items():
        if isinstance(tensor, torch.Tensor) and not nn.parameter.is_lazy(tensor):
            found.update(name.encode() + tensor.contiguous().reshape(-1).view(torch.uint8).numpy().tobytes())
    return found.hexdigest()


def _load_weights(module: nn.Module, path: str) -> None:
    """The file may hold more, such as the head of the pretraining, and may put one prefix before every name."""
    try:
        saved = torch.load(path, "cpu", weights_only=True)
    except (RuntimeError, EOFError, ValueError, LookupError, pickle.UnpicklingError) as error:
        raise InputError(
            f"{path}: is no file of tensors and plain values, and nothing else is loaded. Write one with "
            "torch.save(module.state_dict(), path)."
        ) from error
    tensors, needed = _flattened(saved), list(module.state_dict())
    check(needed, f"{path}: {type(module).__name__} has no weights to load. Leave {_WHERE}.weights out.")
    prefixes = [name.removesuffix(needed[0]) for name in tensors if f".{name}".endswith(f".{needed[0]}")]
    lacking = {prefix: [name for name in needed if prefix + name not in tensors] for prefix in prefixes}
    whole = [""] if lacking.get("") == [] else [prefix for prefix in prefixes if not lacking[prefix]]
    fewest = min(lacking.values(), key=len, default=needed)
    check(
        whole,
        f"{path}: lacks {listed(fewest, 5)}. Give the weights of "
        f"{type(module).__name__}, or correct the arguments under {_WHERE}.module.",
    )
    check(
        len(whole) == 1,
        f"{path}: holds this module more than once, as {listed(whole)}. Save one of them alone.",
    )
    try:
        module.load_state_dict({name: tensors[whole[0] + name] for name in needed})
    except RuntimeError as error:
        raise InputError(
            f"{path}: does not fit the module ({' '.join(str(error).split())[:300]}). Check window.length, and the "
            f"module, sfreq and channels of {_WHERE}."
        ) from error


def _flattened(saved: Any, prefix: str = "") -> dict[str, Any]:
    """The values of nested mappings, such as a Lightning checkpoint, under dotted names."""
    if not isinstance(saved, Mapping):
        return {prefix.removesuffix("."): saved}
    return {name: value for key in saved for name, value in _flattened(saved[key], f"{prefix}{key}.").items()}

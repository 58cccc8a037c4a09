"""Mutated files are read or refused with an InputError, in little memory. FUZZ_ROUNDS asks for a longer search."""

import os
import random
import tracemalloc

import numpy as np
import pytest

from eegaware.errors import InputError
from tests.recordings.files import FOUR, microvolts, opened, write_bdf, write_edf
from tests.recordings.test_vendors import write_gdf

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 60))
WORDS = [b"0", b"-1", b"99999999", b"1e308", b"1e-9", b"nan", b"inf", b".5", b"        ", b"\0", b"\xff\xfe"]
WORDS += [b'"', b",", b";", b"\n", b"\r", b"\t", b"\x14", b"\x15", b"EDF+D", b"Status", b"time", b"labels:"]


def text(path, above, separator):
    rows = np.column_stack([np.arange(60) / 100, microvolts(4, 60).T.round(2), np.arange(60) % 20 == 5])
    np.savetxt(path, rows, "%g", separator, header=above, comments="")
    return path


WRITERS = {
    "a.edf": lambda path: write_edf(
        path, data=microvolts(4, 200), annotations=[(0.5, 1, "BAD"), (1, 0, "2")]
    ),
    "a.bdf": lambda path: write_bdf(path, np.arange(200) // 50),
    "a.gdf": lambda path: write_gdf(path, 2.2, b"uV"),
    "a.csv": lambda path: text(path, ",".join(["time", *FOUR, "marker"]), ","),
    "a.txt": lambda path: text(path, f"% sampling:100, labels:t {' '.join(FOUR)} marker, units:uV", " "),
}


def mutated(content, rng, binary):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(min(len(content), rng.choice([256, 1536, len(content)])) or 1)
        word = rng.choice([*WORDS, rng.randbytes(rng.randint(1, 8))])
        move = rng.random()
        if move < 0.05:
            del content[at:]
        elif binary and move < 0.6:  # a whole field
            content[at // 4 * 4 : at // 4 * 4 + 8] = word.ljust(8)
        elif binary or move < 0.5:
            content[at : at + len(word)] = word
        else:
            content[at : at + rng.choice([0, 0, 40])] = word * rng.choice([1, 1, 300])
    return content


@pytest.mark.parametrize("name", WRITERS)
def test_mutated_files(tmp_path, name):
    path = WRITERS[name](tmp_path / name)
    original, read = path.read_bytes(), 0
    opened(path)
    tracemalloc.start()
    try:
        for seed in range(ROUNDS):
            path.write_bytes(mutated(original, random.Random(seed), name.endswith("df")))
            try:
                source = opened(path)
                assert source.read(0, source.n_samples).shape == (len(source.channels), source.n_samples), (
                    seed
                )
                assert source.n_samples > 0 and np.isfinite(source.sfreq), seed
                read += 1
            except InputError as error:
                # A parser of ours must have seen the fault itself, and not have stumbled over it.
                assert "cannot be read (" not in str(error) and str(error).startswith(name), (seed, error)
            assert tracemalloc.get_traced_memory()[1] < 2**25, seed
    finally:
        tracemalloc.stop()
    assert 0 < read < ROUNDS

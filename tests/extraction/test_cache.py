import errno
import os
import resource
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from eegaware import InputError
from eegaware.extraction.cache import Cache

ARRAYS = {
    "values": np.arange(12, dtype=np.float32).reshape(3, 4),
    "names": np.array(["a", "Fp1"]),
    "scalar": np.array(2.5),
    "none": np.zeros((0, 3)),
    "strided": np.arange(10)[::2],
}


def test_arrays_come_back_unchanged_aligned_and_read_only(tmp_path):
    cache = Cache(tmp_path)
    cache.write("key", ARRAYS)
    found = cache.read("key")
    assert cache.holds("key") and not cache.holds("other")
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(found[name], array, strict=True)
        assert found[name].flags.aligned and not found[name].flags.writeable


def test_pieces_are_joined_along_the_first_axis(tmp_path):
    cache, large = Cache(tmp_path), np.random.default_rng(0).random((3, 400_000))
    with cache.writer("key") as entry:
        entry.append({"x": large[:1], "codes": np.array(["1"])})
        entry.append({"x": large[1:], "codes": np.array(["deviant"])})
    np.testing.assert_array_equal(cache.read("key")["x"], large)
    assert cache.read("key")["codes"].tolist() == ["1", "deviant"]


def test_any_changed_byte_or_cut_is_noticed(tmp_path):
    cache = Cache(tmp_path)
    cache.write("key", ARRAYS)
    whole = cache.path("key").read_bytes()
    for place in range(len(whole)):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            cache.path("key").write_bytes(damaged)
            assert not cache.holds("key")


def test_a_killed_writer_leaves_no_entry_and_its_litter_is_removed(tmp_path):
    script = (
        "import os, sys, pathlib, numpy; from eegaware.extraction.cache import Cache\n"
        "os.replace = lambda *_: os.kill(os.getpid(), 9)\n"
        "Cache(pathlib.Path(sys.argv[1])).write('key', {'x': numpy.ones(9)})"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == -signal.SIGKILL
    cache = Cache(tmp_path)
    [litter] = cache.path("key").parent.iterdir()
    cache.tidy()
    assert not cache.holds("key") and litter.exists()  # it might belong to a run that is still writing
    os.utime(litter, (0, 0))
    cache.tidy()
    assert not litter.exists()


@pytest.mark.parametrize("size", [100_000, 1_000_000])
def test_a_full_disk_is_named_and_loses_nothing(tmp_path, size):
    cache = Cache(tmp_path)
    cache.write("key", ARRAYS)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
    try:
        with pytest.raises(InputError, match=f"{os.strerror(errno.EFBIG)}.*Free some space"):
            cache.write("key", {"x": np.ones(size)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(cache.path("key").parent.iterdir()) == [cache.path("key")]
    assert cache.holds("key") and set(cache.read("key")) == set(ARRAYS)


def test_readers_never_see_half_of_a_concurrent_write(tmp_path):
    cache = Cache(tmp_path)

    def write_and_read(value):
        cache.write("key", {"x": np.full(50_000, value)})
        return cache.holds("key") and len(np.unique(cache.read("key")["x"]))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(40))) == {1}


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux to count descriptors and maps")
def test_open_entries_hold_no_file_descriptor_and_are_unmapped_when_dropped(tmp_path):
    cache = Cache(tmp_path)
    cache.write("key", {"values": np.arange(5)})
    before = len(os.listdir("/proc/self/fd"))
    views = [cache.read("key")["values"][1:] for _ in range(300)]
    assert len(os.listdir("/proc/self/fd")) <= before
    assert all(view.tolist() == [1, 2, 3, 4] and not view.flags.writeable for view in views)
    del views
    assert str(cache.path("key")) not in Path("/proc/self/maps").read_text()

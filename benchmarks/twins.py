"""Time the kernels that have no peer beside their plain twins from the tests.

python -m benchmarks.twins
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from eegaware.markers import correntropy
from eegaware.speed.markers import CORRENTROPY_JOB, noise_segments
from eegaware.speed.states import alpha_minute, one_minute_jobs
from eegaware.speed.timing import Comparison, measure
from tests.markers.plain import plain_correntropy
from tests.states.plain import plain_features


def comparisons() -> Iterator[Comparison]:
    for job in one_minute_jobs():
        yield replace(job, peer_name="plain NumPy and SciPy", peer=partial(plain_features, *alpha_minute()))
    segments = noise_segments()
    yield Comparison(
        CORRENTROPY_JOB, "NumPy", partial(correntropy, segments), partial(plain_correntropy, segments)
    )


def main() -> None:
    print("| Job | Twin | Ours (s) | Twin (s) | Ratio |\n|---|---|---|---|---|")
    for comparison in comparisons():
        timing = measure(comparison)
        figures = " | ".join(f"{figure:.3g}" for figure in (*timing, timing.ratio))
        print(f"| {comparison.name} | {comparison.peer_name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()

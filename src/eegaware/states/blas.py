"""Matrix products whose rounding does not depend on the number of threads."""

import functools
from contextlib import AbstractContextManager

from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread, so that its rounding is the same on every machine.

    Use it for products that feed a discrete choice or a random chain, where the last bit can change the
    result.
    """
    return _controller().limit(limits=1, user_api="blas")

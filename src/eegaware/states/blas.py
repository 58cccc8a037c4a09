"""Matrix products whose rounding does not depend on the number of threads."""

import functools
from contextlib import AbstractContextManager

from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """For products that feed a discrete choice or a random chain, where the last bit can change the result."""
    return _controller().limit(limits=1, user_api="blas")

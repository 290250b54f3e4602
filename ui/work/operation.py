"""What a worker process runs."""

from collections.abc import Callable, Generator
from typing import Any

# An operation yields its news, or None to let others run. A yield returns what it was last told.
Steps = Generator[Any, Any, None]
Operation = Callable[..., Steps]

COMPILING = object()  # the news that numba has begun to compile, on a thread of the operation's own

"""What a worker process runs."""

from collections.abc import Callable, Generator
from typing import Any

# An operation yields its news, or None to let others run. A yield returns what it was last told.
Steps = Generator[Any, Any, None]
Operation = Callable[..., Steps]

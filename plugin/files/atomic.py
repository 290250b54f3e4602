"""Write, then rename: nothing half-written ever has its final name."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from unbraid.dsp.errors import UnbraidError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A hidden file to write to, which becomes `path` if the block ends well."""
    final = Path(path)
    draft = final.parent / f".unbraid-{secrets.token_hex(6)}.part"
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise UnbraidError(f"cannot write {final}: {error.strerror or error}") from error

"""Other people's models, which come from the Hugging Face hub or from a folder in its place."""

import hashlib
import os
import sys
from pathlib import Path
from typing import NamedTuple

from unbraid.dsp.errors import UnbraidError
from unbraid.files.reading import read_bytes

FOLDER_VARIABLE = "UNBRAID_MODELS"
NO_MODELS = "none"  # as that variable's value, it asks for the built-in models alone

_PATIENCE_S = 10


class UnavailableError(UnbraidError):
    """There is no copy of a model, and none can be fetched."""


class HubModel(NamedTuple):
    name: str
    repository: str
    file: str
    revision: str
    sha256: str
    size: int
    terms: str

    @property
    def copy_name(self) -> str:
        """What it is called in a user's folder."""
        return f"{self.name.replace('/', '-')}.onnx"

    def copy(self) -> Path | None:
        """Where it lies on this machine. This never uses the network."""
        if (folder := os.environ.get(FOLDER_VARIABLE)) and folder != NO_MODELS:
            names = self.copy_name, self.file, Path(self.file).name  # or a clone, or a download
            return next(filter(os.path.isfile, (Path(folder, name) for name in names)), None)
        from huggingface_hub import try_to_load_from_cache  # slow to import

        path = try_to_load_from_cache(self.repository, self.file, revision=self.revision)
        return Path(path) if isinstance(path, str) else None

    def read(self) -> bytes:
        """It is fetched if there is no copy, and no folder was named."""
        if not (path := self.copy()) and (folder := os.environ.get(FOLDER_VARIABLE)):
            raise UnbraidError(
                f"{folder} has no {self.copy_name}: run `unbraid models --fetch --to {folder}`"
            )
        return self.checked(path or self.fetch())

    def checked(self, path: Path) -> bytes:
        data = read_bytes(path, 10 * self.size)
        if hashlib.sha256(data).hexdigest() != self.sha256:
            raise UnbraidError(f"{path} is damaged or is not {self.name}: delete it and try again")
        return data

    def fetch(self) -> Path:
        """Into the hub's own cache."""
        import huggingface_hub as hub

        try:
            # This fails at once with no network, where the download would try for half a minute.
            url = hub.hf_hub_url(self.repository, self.file, revision=self.revision)
            hub.get_hf_file_metadata(url, timeout=_PATIENCE_S)
            size = f"{self.size / 1e6:.1f} MB"
            print(f"Fetching {self.name} ({size}) from huggingface.co, once.", file=sys.stderr)
            return Path(hub.hf_hub_download(self.repository, self.file, revision=self.revision))
        except Exception as error:  # the client and its HTTP library share no base class
            cause = (str(error).strip() or type(error).__name__).splitlines()[0]
            raise UnavailableError(f"{self.name} could not be fetched ({cause})") from error


SEGMENTATION = HubModel(
    name="pyannote/segmentation-3.0",
    repository="onnx-community/pyannote-segmentation-3.0",
    file="onnx/model.onnx",
    revision="733a93b6473d019a773298e08cefa686894b1854",
    sha256="057ee564753071c0b09b5b611648b50ac188d50846bff5f01e9f7bbf1591ea25",
    size=5_986_908,
    terms="MIT, by Plaquet and Bredin",
)

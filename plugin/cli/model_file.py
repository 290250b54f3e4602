"""What the `learn` commands check before they spend any time."""

from pathlib import Path

from unbraid.dsp.errors import UnbraidError


def check_model_file(output: Path, inputs: list[Path], overwrite: bool) -> None:
    """Refuse to write a model where that would lose something."""
    try:
        if output.is_dir():
            raise UnbraidError(f"{output} is a folder: name the model's file")
        if output.exists():
            if any(file.exists() and output.samefile(file) for file in inputs):
                raise UnbraidError(f"{output} is one of the inputs: name another file with -o")
            if not overwrite:
                raise UnbraidError(f"{output} exists: use --overwrite, or another name")
    except OSError as error:
        raise UnbraidError(f"cannot use {error.filename}: {error.strerror}") from error

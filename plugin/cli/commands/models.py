"""`unbraid models`."""

from pathlib import Path
from typing import Annotated

import typer

from unbraid.config.preset import SHIPPED
from unbraid.dsp.errors import UnbraidError
from unbraid.files.atomic import replacing
from unbraid.files.hub import SEGMENTATION


def models(
    fetch: Annotated[bool, typer.Option("--fetch", help="Fetch what is missing now.")] = False,
    to: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Also put a copy there, for use with --models."),
    ] = None,
) -> None:
    """List the models with their sources and terms, or fetch them ahead of time."""
    model = SEGMENTATION
    if fetch or to:
        data = model.checked(model.copy() or model.fetch())
    if to:
        try:
            to.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UnbraidError(f"cannot make the folder {to}: {error.strerror}") from error
        with replacing(to / model.copy_name) as draft:
            draft.write_bytes(data)
    place = to / model.copy_name if to else model.copy()
    print(f"From the Hugging Face hub, for the speakers preset:\n  {model.name}")
    print(f"    size      {model.size / 1e6:.1f} MB")
    print(f"    source    https://huggingface.co/{model.repository}")
    print(f"    revision  {model.revision}")
    print(f"    terms     {model.terms}")
    print(f"    copy      {place or 'none yet: run `unbraid models --fetch`'}")
    print("\nBuilt in, under the GPL, version 3. The manual's page on models credits their data:")
    for path in sorted((SHIPPED / "models").iterdir()):
        print(f"  {path.name:26}{path.stat().st_size / 1e6:5.2f} MB")

"""`unbraid demo`."""

from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.batch import Batch
from unbraid.cli.options import Overwrite
from unbraid.cli.terminal import say

_PRESET = "two-voices-music"


def demo(
    file: Annotated[
        Path | None, typer.Argument(help="A recording of your own, in place of the scene.")
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Where results go.")
    ] = Path("unbraid-demo"),
    overwrite: Overwrite = False,
) -> None:
    """Try it all on a made-up scene: stems, MIDI and a plot."""
    from unbraid.batch import PitchJob, StemsJob

    if file is None:
        file = output / "scene.wav"
        if overwrite or not file.exists():
            _write_scene(file)
        say("The scene is two synthetic voices that talk over each other, and over music.")
    job = StemsJob(_PRESET, midi=PitchJob(plot=True, audition=True))
    Batch([file], output, overwrite=overwrite).run(job)
    say(f"For more recordings: unbraid stems IN... -o DIR --preset {_PRESET} --midi --plot")


def _write_scene(path: Path) -> None:
    from unbraid.evaluate.scene import make_scene
    from unbraid.files.atomic import replacing
    from unbraid.files.audio.sound import Sound
    from unbraid.files.audio.wav import wav_header

    scene = make_scene()
    channels, frames = scene.mix.shape
    samples = (scene.mix.T * 32767).round().astype("<i2")
    with replacing(path) as draft:
        draft.write_bytes(wav_header(Sound(scene.rate, channels, "16"), frames) + samples.tobytes())

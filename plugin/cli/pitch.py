"""`unbraid pitch`."""

from typing import Annotated

from typer import Option

from unbraid.base.parameters import PITCH, checked
from unbraid.cli.batch import Batch, Plot, Preset, Values, Voices, batch_command
from unbraid.config.preset import DEFAULTS


@batch_command(PITCH)
def pitch(
    batch: Batch,
    values: Values,
    preset: Preset = DEFAULTS["pitch"],
    voices: Voices = None,
    plot: Plot = False,
    pitch_tier: Annotated[
        bool, Option("--pitch-tier", help="Also write a Praat PitchTier for each voice.")
    ] = False,
    audition: Annotated[
        bool, Option("--audition", help="Also write the tracks as a WAV of tones.")
    ] = False,
) -> None:
    """Track each voice's pitch, and write MIDI and CSV.

    Each input gives DIR/<name>.mid and DIR/<name>.pitch.csv.
    """
    from unbraid.batch import PitchJob
    from unbraid.processors.pitch_tracker import PitchTracker

    tracker = PitchTracker(preset, voices=voices or ())
    tracker.update(**checked(PITCH, values))
    batch.run(PitchJob(tracker, plot=plot, pitch_tier=pitch_tier, audition=audition))

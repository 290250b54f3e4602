"""`unbraid pitch`."""

from typing import Annotated

from typer import Option

from unbraid.base.parameters import PITCH, checked
from unbraid.cli import options
from unbraid.cli.batch import Batch, Values, batch_command, turn_formats
from unbraid.cli.projects import analysis_flags, names_projects, render_projects
from unbraid.config.preset import DEFAULTS


@batch_command(PITCH)
def pitch(
    batch: Batch,
    values: Values,
    preset: options.Preset = DEFAULTS["pitch"],
    voices: options.Voices = None,
    speakers: options.Speakers = None,
    rttm: options.Rttm = False,
    textgrid: options.TextGrid = False,
    labels: options.Labels = False,
    from_turns: options.FromTurns = None,
    speaker_model: options.SpeakerModel = None,
    plot: options.Plot = False,
    pitch_tier: Annotated[
        bool, Option("--pitch-tier", help="Also write a Praat PitchTier for each voice.")
    ] = False,
    audition: Annotated[
        bool, Option("--audition", help="Also write the tracks as a WAV of tones.")
    ] = False,
) -> None:
    """Track each voice's pitch, and write MIDI and CSV.

    Each input gives DIR/<name>.mid and DIR/<name>.pitch.csv. For a whole conversation, with any
    number of people, use --preset speakers. A .unbraid file from the editor is rendered with its
    own presets and corrections.
    """
    from unbraid.batch import PitchJob
    from unbraid.processors.pitch_tracker import PitchTracker

    if names_projects(batch):
        kinds = {"midi": True, "csv": True, "picture": plot, "pitch_tier": pitch_tier}
        kinds |= {"tones": audition, "rttm": rttm, "textgrid": textgrid, "labels": labels}
        unusable = analysis_flags(
            preset != DEFAULTS["pitch"], voices, speakers, from_turns, speaker_model
        )
        render_projects(batch, values, kinds, unusable)
        return
    tracker = PitchTracker(preset, voices=voices or ())
    tracker.update(**checked(PITCH, values))
    batch.run(
        PitchJob(
            tracker,
            plot=plot,
            pitch_tier=pitch_tier,
            audition=audition,
            speakers=speakers,
            turns=turn_formats(rttm=rttm, textgrid=textgrid, labels=labels),
            from_turns=from_turns,
            speaker_model=speaker_model,
        )
    )

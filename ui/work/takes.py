"""Analyses what the plugin has captured, with a preset for files."""

import zlib
from pathlib import Path

from unbraid import __version__
from unbraid.batch import PitchJob, StemsJob, render
from unbraid.config.preset import shipped
from unbraid.dsp.errors import UnbraidError
from unbraid.editor_link.messages import Hosted, Take
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.separator import Separator
from unbraid.project.chunks import voice_key
from unbraid.project.file import Edits
from unbraid.ui.work.operation import Report


def analyse_take(take: Take, hosted: Hosted, edits: Edits, report: Report) -> list[Path]:
    """Reports the share that is done, and returns the MIDI file or the stems.

    A DAW plays a dropped file from where it lies, so no result is ever replaced: each set of
    settings has a folder of its own. Of the `edits`, the speaker model and the effects apply.
    """
    preset, values = _for_files(hosted), dict(hosted.values)
    model = edits.speaker_model if hosted.finds_speakers else None
    effects = edits.effects_on(hosted.stems)
    job: PitchJob | StemsJob
    if hosted.kind == "pitch":
        if take.tempo_bpm:  # or the notes would move when the DAW plays them at its own tempo
            tempo = next(each for each in hosted.parameters if each.name == "tempo_bpm")
            values[tempo.name] = min(max(take.tempo_bpm, tempo.minimum), tempo.maximum)
        tracker = PitchTracker(preset, voices=take.voices, turns=None, **values)
        job = PitchJob(tracker, speaker_model=model)
    else:
        values |= {f"{stem}_db": 0.0 for stem in hosted.stems}  # the new tracks have faders
        separator = Separator(preset, voices=take.voices, turns=None, **values)
        job = StemsJob(separator, names=True, effects=effects, speaker_model=model)
    voices = [(voice.name, voice_key(voice)) for voice in take.voices]
    stamp = zlib.crc32(repr((__version__, preset, values, voices, model, effects)).encode())
    folder = take.path.parent / f"{Path(preset).stem}-{stamp:08x}"
    [result] = render(
        job,
        take.path,
        folder,
        jobs=1,
        on_progress=lambda progress: report(progress.fraction),
        cancelled=lambda: bool(report(None)),
    )
    if result.error:
        raise UnbraidError(result.error)
    return [path for path in result.outputs if path.suffix in (".mid", ".wav")]


def _for_files(hosted: Hosted) -> str:
    """A shipped live preset has a better twin that looks further ahead. Others stay as they are."""
    twin = hosted.preset.removesuffix("-live")
    return twin if twin in shipped(hosted.kind) else hosted.preset

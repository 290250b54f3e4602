"""A project as a session for another editor: its stems on tracks, with their turns and gains."""

from collections.abc import Iterable, Sequence

import numpy as np

from unbraid.files.sessions import Session, SessionTrack, Span
from unbraid.project.corrections import VOICE_STEMS, Diarisation
from unbraid.project.mixdown import Mixdown


def session_of(
    mixdown: Mixdown, diarisation: Diarisation, title: str, files: Sequence[str]
) -> Session:
    """`files` has one for each stem. Times count from the start of the mixdown."""
    sound, (start, stop) = mixdown.sound, mixdown.samples
    start_s, end_s = start / sound.rate, stop / sound.rate

    def within(spans: Iterable[Span]) -> list[Span]:
        near = (span for span in spans if span.start_s < end_s and span.end_s > start_s)
        return [Span(name, max(a - start_s, 0), min(b, end_s) - start_s) for name, a, b in near]

    names, tracks = dict(zip(VOICE_STEMS, diarisation.names, strict=False)), []
    for k, (stem, file) in enumerate(zip(mixdown.cache.stem_names, files, strict=True)):
        name, (times_s, factors) = names.get(stem, stem), mixdown.mixer.automation(k).T
        turns = (turn for turn in diarisation.turns if VOICE_STEMS[turn.speaker] == stem)
        kept_s = np.r_[start_s, times_s[(start_s < times_s) & (times_s < end_s)], end_s]
        volume = np.stack([kept_s - start_s, np.interp(kept_s, times_s, factors)], axis=1)
        spans = within(Span(name, turn.start_s, turn.end_s) for turn in turns)
        tracks.append(SessionTrack(name, file, spans, volume))
    chapters = [
        Span(name, at / sound.rate, (at + length) / sound.rate)
        for at, length, name in sound.metadata.chapters(stop - start)
    ]
    return Session(title, sound.rate, sound.channels, stop - start, tracks, chapters)

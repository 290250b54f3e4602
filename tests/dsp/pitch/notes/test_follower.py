from itertools import groupby

import numpy as np
import pytest

from unbraid.dsp.pitch.notes.follower import NoteFollower
from unbraid.dsp.pitch.notes.segmentation import NoteSettings

SILENT = -100.0
MAJOR = (0, 2, 4, 5, 7, 9, 11)


def follow(
    pitch, level_db=-20.0, min_note_s=0.03, reach=12, pitch_classes=tuple(range(12)), **more
):
    follower = NoteFollower(NoteSettings(min_note_s, reach, pitch_classes, **more))
    levels_db = np.broadcast_to(level_db, len(pitch))
    return [follower.push(*frame) for frame in zip(map(float, pitch), levels_db, strict=True)]


def keys(frames):
    return [held.key for held, _ in groupby(frames) if held]


def test_a_note_starts_after_the_shortest_length_and_ends_with_the_voice():
    frames = follow([60, 60, SILENT, 62, 62, 62, 62, SILENT])
    assert [held and held.key for held in frames] == [None] * 5 + [62, 62, None]


@pytest.mark.parametrize("rate_hz", [5, 6, 7])
@pytest.mark.parametrize("depth", [0.3, 0.6, 1.0])
@pytest.mark.parametrize("phase", [0, 1.5, 3, 4.5])
def test_vibrato_settles_on_one_note(rate_hz, depth, phase):
    frames = follow(60 + depth * np.sin(phase + 2 * np.pi * rate_hz * np.arange(300) / 100))
    assert keys(frames[40:]) == [60]
    assert len(keys(frames)) <= 2  # one that begins on a crest has to be put right


def test_wavering_between_two_keys_holds_the_first():
    assert keys(follow(np.repeat([60.4, 60.6] * 5, 20))) == [60]


def test_a_melody_gives_its_notes_and_no_others():
    melody = [60, 61, 63, 67, 55, 57, 56]
    pitch = np.convolve(np.repeat(melody, 25), np.ones(4) / 4, "valid")
    assert keys(follow(pitch)) == melody


def test_one_wild_frame_is_only_bent():
    assert keys(follow([60] * 20 + [67] + [60] * 20)) == [60]


def test_a_dip_in_level_repeats_the_note():
    assert keys(follow([60] * 40, [-20] * 18 + [-24, -30, -30, -24] + [-20] * 18)) == [60, 60]


def test_a_glide_stays_within_reach_of_the_bend():
    pitch = np.linspace(50, 70, 40)
    pairs = zip(pitch, follow(pitch, reach=1), strict=True)
    assert max(abs(now - held.centre) for now, held in pairs if held) <= 1


def test_keys_snap_to_the_scale():
    assert keys(follow([61.2] * 10, pitch_classes=MAJOR)) == [62]


def detached(pitches):
    return [frame for pitch in pitches for frame in [pitch] * 25 + [SILENT] * 3]


def test_a_singer_who_sinks_is_followed_and_bends_from_their_own_tuning():
    melody = np.tile([60, 62, 64, 67, 65, 59], 6)
    pitch = detached(melody - np.linspace(0.2, 0.8, len(melody)))
    frames = follow(pitch, follow_tuning=True)
    assert keys(frames) == list(melody)
    assert abs(pitch[-4] - frames[-4].centre) < 0.15
    assert keys(follow(pitch))[-1] == melody[-1] - 1


def test_the_key_is_found_from_the_notes_so_far():
    melody = [63, 65, 67, 68, 70, 72, 74] * 3
    frames = follow(detached([*melody, 68.6]), pitch_classes=MAJOR, find_key=True)
    assert keys(frames) == [*melody, 68]

import numpy as np
import pytest

from unbraid.files.sessions import Session, SessionTrack, Span, write_otio, write_reaper

NAME = 'Zoë "Z"\n>'
VOLUME = np.array([[0, 1], [1.5, 0.25]])
TRACKS = [
    SessionTrack(NAME, "talk/Zoë.wav", [Span(NAME, 0.5, 1.25)], VOLUME),
    SessionTrack("background", "talk/background.flac", [], VOLUME[:1]),
]
SESSION = Session("talk", 48_000, 1, 96_000, TRACKS, [Span('It\'s "on" `air`', 0, 2)])


def test_reaper_gets_tracks_regions_and_envelopes_and_names_stay_text(tmp_path):
    write_reaper(SESSION, tmp_path / "x.rpp")
    lines = [line.strip() for line in (tmp_path / "x.rpp").read_text("utf-8").splitlines()]
    assert sum(line.startswith("<") for line in lines) == lines.count(">") == 9
    assert [line for line in lines if line.startswith(("MARKER", "PT", "FILE", "<SOURCE"))] == [
        "MARKER 1 0.000000 `It's \"on\" 'air'` 0",
        "MARKER 1 0.500000 'Zoë \"Z\" >' 1",
        'MARKER 1 1.250000 "" 1',
        "PT 0.000000 1.000000 0",
        "PT 1.500000 0.250000 0",
        "<SOURCE WAVE",
        'FILE "talk/Zoë.wav"',
        "PT 0.000000 1.000000 0",
        "<SOURCE FLAC",
        'FILE "talk/background.flac"',
    ]


def test_opentimelineio_reads_its_timeline(tmp_path):
    otio = pytest.importorskip("opentimelineio")
    write_otio(SESSION, tmp_path / "x.otio")
    timeline = otio.adapters.read_from_file(str(tmp_path / "x.otio"))
    (clip,), _ = timeline.audio_tracks()
    assert (clip.name, clip.media_reference.target_url) == (NAME, "talk/Zoë.wav")
    assert timeline.duration().to_seconds() == 2 and len(timeline.tracks.markers) == 1
    (turn,) = (marker.marked_range for marker in clip.markers)
    assert (turn.start_time.to_seconds(), turn.duration.to_seconds()) == (0.5, 0.75)

from unbraid.processors.pairing import Pairing, pair

VOICES = ("voice1", "voice2", "voice3")


def test_without_tracks_of_its_own_the_speech_is_tracked():
    assert pair("speech-music", ("speech", "music"), False) == Pairing((), ("speech",))


def test_a_separator_that_tracks_pitch_shares_its_tracks():
    for preset in ("two-voices", "speakers"):
        pairing = pair("speakers", (*VOICES, "background"), True, preset, {"mpe": True})
        assert pairing == Pairing(VOICES, VOICES, shares_tracks=True)


def test_other_tracking_is_not_shared():
    stems = "two-voices", VOICES[:2], True
    assert not pair(*stems, "correlogram").shares_tracks
    assert pair(*stems, "two-voices", {"min_hz": 80.0}).conflict == "min_hz"
    assert pair(*stems, "one-voice", {}, 1).conflict == "preset"

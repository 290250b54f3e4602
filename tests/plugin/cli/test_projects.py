import io
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from recordings import visible
from unbraid.cli import main

RELEASED = Path(__file__).parents[2] / "released" / "2c7be6e"


@pytest.fixture
def saved(tmp_path):
    shutil.copy(RELEASED / "talk.flac", tmp_path)
    return str(shutil.copy(RELEASED / "talk.unbraid", tmp_path / "second try.unbraid"))


def test_a_released_file_is_rendered_under_its_recordings_name(saved, tmp_path, capsys):
    command = ["stems", saved, "-o", str(out := tmp_path / "out"), "--midi", "--start", "1"]
    assert main([*command, "--music-db", "-100"]) == 0
    stems = ["talk/Zoë _Z_.wav", "talk/music.wav", "talk/Åke.wav"]
    assert visible(out) == ["talk.mid", "talk.pitch.csv", *stems]
    silenced, music, other = (sf.read(out / stem)[0] for stem in stems)
    assert len(other) == sf.info(tmp_path / "talk.flac").frames - 16_000
    assert min(np.abs(other).max(), np.abs(silenced).max()) > 0.01
    assert np.abs(silenced[32_000:39_800]).max() < 1e-4  # voice 2 was silenced from 3 to 3.5 s
    assert np.abs(music).max() < 1e-4
    capsys.readouterr()
    assert main([*command, "--music-db", "-100"]) == 0
    assert "done already" in capsys.readouterr().out
    assert main(command) == 1
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["--preset", "shmm-nmf"], "leave out --preset"),
        (["--track", "0"], "leave out --track"),
        (["--speakers", "0"], "leave out --speakers"),
        (["--turns"], "has no turns"),
        (["--only", "bass"], "unknown stem"),
        (["--speech-db", "3"], "unknown parameter"),
        (["other.wav"], "render the recordings separately"),
    ],
)
def test_what_cannot_apply_is_refused(saved, tmp_path, capsys, more, cause):
    assert main(["stems", saved, *more, "-o", str(tmp_path / "out")]) == 1
    assert cause in capsys.readouterr().err


def test_a_missing_recording_is_named(saved, tmp_path, capsys):
    (tmp_path / "talk.flac").unlink()
    assert main(["pitch", saved, "-o", str(tmp_path / "out")]) == 1
    assert f"put it back at {tmp_path / 'talk.flac'}" in capsys.readouterr().err


def test_the_remix_goes_to_standard_output_as_it_would_to_a_file(saved, tmp_path, capsysbinary):
    command = ["stems", saved, "--remix", "--music-db", "-6", "-o"]
    assert main([*command, "-"]) == 0
    piped, _ = sf.read(io.BytesIO(capsysbinary.readouterr().out))
    assert main([*command, str(tmp_path / "out")]) == 0
    np.testing.assert_array_equal(piped, sf.read(tmp_path / "out/talk/remix.wav")[0])


def test_standard_output_takes_only_one_project(saved, tmp_path, capsysbinary):
    other = str(shutil.copy(saved, tmp_path / "third try.unbraid"))
    assert main(["stems", saved, other, "--only", "music", "-o", "-"]) == 1
    out, err = capsysbinary.readouterr()
    assert not out and b"standard output takes one result" in err

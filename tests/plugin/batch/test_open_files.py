"""Windows will not move or replace a file that another program holds open."""

from pathlib import Path

from recordings import contents, talk
from unbraid.batch import StemsJob, render


def test_if_one_result_cannot_be_replaced_they_all_stay(tmp_path, monkeypatch):
    talk(recording := tmp_path / "talk.wav")
    render(StemsJob("shmm-nmf-live"), [recording], out := tmp_path / "out", jobs=1)
    before, replace = contents(out), Path.replace

    def unless_open(path, target):
        if out / "talk/music.wav" in (path, target):
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    other = StemsJob("speech-music-live")
    [result] = render(other, [recording], out, overwrite=True, jobs=1)
    assert "music.wav" in result.error and "close any program that has it open" in result.error
    assert len(before) == 2 and contents(out) == before

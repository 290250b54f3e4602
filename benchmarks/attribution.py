"""Who was given which speech, in the stems and the turns of a whole recording.

    wrong_stem    % of the time that one person talks alone, when another's stem is the loudest
    wrong_label   the same for the turns, wherever they name anyone
    DER           % missed, false and confused speech. Overlaps count, and collars are 0.25 s.
    SI-SDRi       the gain over the mixture in dB. A person who is left without a stem gains 0.
    lost          under music: % of the worst-off person's talk that the voice stems hardly hold
    missed        % of the time that one person talks alone, when the turns name nobody
    right_count   100 if as many were found as talk, counting those with 3% of the talk or more

People are paired one to one with stems or labels, in whichever way fits best.
"""

from pathlib import Path

import numpy as np
from scipy import ndimage, optimize

from scenes import Clip
from scenes.mixing import HOP, frame_power, read, sounding
from signal_ratios import si_sdr
from unbraid.dsp.measures import Figures

_COLLAR_FRAMES = 25
_LEAST_SHARE = 0.03


def score(clip: Clip, out: Path) -> Figures:
    """Reads OUT/<name>/voice*.wav and OUT/<name>.rttm, whichever are there.

    With both, the count is that of the turns.
    """
    mix = clip.mix()
    truth = read_talk(clip.truth_path(".rttm"), len(mix) // HOP)
    (clear, alone), figures = scored_frames(truth, mix), {}
    if stems := [read(path) for path in sorted(out.glob(f"{clip.name}/voice*.wav"))]:
        loudest = np.argmax([ndimage.uniform_filter1d(frame_power(s), 5) for s in stems], axis=0)
        found = loudest == np.arange(len(stems))[:, None]
        figures |= _attribution("wrong_stem", truth[:, alone], found[:, alone])
        if len(voices := clip.voices()) > 1:
            gains = np.array([[si_sdr(v, s) - si_sdr(v, mix) for s in stems] for v in voices])
            figures["SI-SDRi"] = _best_pairing(gains) / len(voices)
            if (clip.truth_path() / "music.wav").exists():
                figures["lost"] = _lost(voices, sum(stems))
    if (turns := out / f"{clip.name}.rttm").exists():
        figures |= score_turns(truth, read_talk(turns, truth.shape[1]), clear, alone)
    if not figures:
        raise SystemExit(f"{out} has neither stems nor turns for {clip.name}")
    return figures


def scored_frames(truth: np.ndarray, mix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frames outside the collars, and those of them in which one person is heard alone."""
    changes = np.diff(truth, prepend=False).any(0)
    clear = ~ndimage.binary_dilation(changes, iterations=_COLLAR_FRAMES)
    return clear, (truth.sum(0) == 1) & clear & sounding(mix, within_db=25)


def score_turns(
    truth: np.ndarray, found: np.ndarray, clear: np.ndarray, alone: np.ndarray
) -> Figures:
    figures = _attribution("wrong_label", truth[:, alone], found[:, alone])
    figures["missed"] = 100 * np.mean(~found[:, alone].any(0))
    return figures | {"DER": _diarisation_error(truth[:, clear], found[:, clear])}


def errors(truth: np.ndarray, found: np.ndarray) -> np.ndarray:
    """(frames,): how many of those who talk are missed, or given to the wrong person."""
    rows, columns = optimize.linear_sum_assignment(truth.astype(float) @ found.T, maximize=True)
    return truth.sum(0) - (truth[rows] & found[columns]).sum(0)


def read_talk(rttm: Path, frames: int) -> np.ndarray:
    """(people, frames): whether each talks. Unlike `Turns.load`, it takes any number, or none."""
    people: dict[str, np.ndarray] = {}
    for row in filter(None, map(str.split, rttm.read_text("utf-8").splitlines())):
        start, length = 100 * float(row[3]), 100 * float(row[4])
        talks = people.setdefault(row[7], np.zeros(frames, bool))
        talks[round(start) : round(start + length)] = True
    return np.array(list(people.values()), bool).reshape(-1, frames)


def _lost(voices: list[np.ndarray], speech: np.ndarray) -> float:
    *power, kept = ndimage.uniform_filter1d([frame_power(each) for each in (*voices, speech)], 30)
    shares = []
    for voice, own in zip(voices, power, strict=True):
        alone = sounding(voice, 20) & (own > 0.9 * sum(power))
        shares.append(np.mean(kept[alone] < 0.1 * own[alone]))
    return 100 * max(shares)


def _attribution(name: str, truth: np.ndarray, found: np.ndarray) -> Figures:
    named = found.any(0)
    right = _frames_in_common(truth[:, named], found[:, named]) / max(named.sum(), 1)
    return {name: 100 * (1 - right), "right_count": 100.0 * (_count(truth) == _count(found))}


def _diarisation_error(truth: np.ndarray, found: np.ndarray) -> float:
    wrong = np.maximum(truth.sum(0), found.sum(0)).sum() - _frames_in_common(truth, found)
    return 100 * wrong / truth.sum()


def _count(talk: np.ndarray) -> int:
    return int(np.sum(talk.sum(1) >= _LEAST_SHARE * max(talk.sum(), 1)))


def _frames_in_common(truth: np.ndarray, found: np.ndarray) -> float:
    return _best_pairing(truth.astype(float) @ found.T)


def _best_pairing(scores: np.ndarray) -> float:
    return float(scores[optimize.linear_sum_assignment(scores, maximize=True)].sum())

"""Compares pitch tables and stems with references."""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from unbraid.dsp import measures
from unbraid.dsp.arrays import Doubles
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.measures import Figures
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.sound import is_named_as_audio
from unbraid.files.pitch_tables import TIER, read_pitch_table, table_name

_VOICES = tuple(f"voice{k + 1}" for k in range(MOST_SPEAKERS))
_BLOCK = 1 << 16
_SLACK_S = 0.1  # by which stems may differ in length, as a codec's padding makes them

Pair = tuple[Path, Path]  # an estimate and its reference


@dataclass(frozen=True)
class Score:
    figures: Figures
    unmatched: list[Path]  # references that have no estimate, and were left out


def score(
    estimate: str | os.PathLike[str], reference: str | os.PathLike[str], hop_s: float = 0.01
) -> Score:
    """Two files, or two folders whose files are paired by name.

    One-voice errors are counted over the frames of all files. The rest are means over files.
    """
    tables, stems, unmatched = _pairs(Path(estimate), Path(reference))
    tracks = [_aligned(*pair, hop_s) for pair in tables]
    rows = [measures.two_voice_errors(*track) for track in tracks if track[0].shape[1] == 2]
    if solos := [np.hstack(track) for track in tracks if track[0].shape[1] == 1]:
        rows.append(measures.one_voice_errors(*np.concatenate(solos).T))
    groups: dict[Path, list[Pair]] = defaultdict(list)
    for found, true in stems:
        groups[true.parent if true.stem in _VOICES else true].append((found, true))
    rows += map(_stem_figures, groups.values())
    if not any(rows):
        raise UnbraidError(f"{reference} is silent, so there is nothing to compare with")
    return Score(mean_figures(rows), unmatched)


def mean_figures(rows: Iterable[Figures]) -> Figures:
    columns = defaultdict(list)
    for name, value in itertools.chain.from_iterable(row.items() for row in rows):
        columns[name].append(value)
    return {name: float(np.mean(values)) for name, values in columns.items()}


def _pairs(estimate: Path, reference: Path) -> tuple[list[Pair], list[Pair], list[Path]]:
    """Pairs of tables, pairs of stems, and the references that are in neither."""
    for path in (estimate, reference):
        if not path.exists():
            raise UnbraidError(f"{path} does not exist: check the path")
    if estimate.is_dir() != reference.is_dir():
        raise UnbraidError(f"only one of {estimate} and {reference} is a folder: give two, or none")
    if not estimate.is_dir():
        pair, is_audio = [(estimate, reference)], is_named_as_audio(estimate)
        if is_audio != is_named_as_audio(reference):
            raise UnbraidError(
                f"only one of {estimate} and {reference} is audio: give two, or none"
            )
        return ([], pair, []) if is_audio else (pair, [], [])
    pairs, unmatched = [], []
    for found, true in zip(_contents(estimate), _contents(reference), strict=True):
        pairs.append([(found[name], path) for name, path in true.items() if name in found])
        unmatched += [path for name, path in true.items() if pairs[-1] and name not in found]
    if not any(pairs):
        raise UnbraidError(
            f"no file in {estimate} has a reference in {reference}: name them alike, as with "
            "talk.pitch.csv and talk.csv, or talk/speech.wav in both"
        )
    return pairs[0], pairs[1], unmatched


def _contents(folder: Path) -> tuple[dict[Path, Path], dict[Path, Path]]:
    """Its tables and its audio, each by its path in the folder less its suffix."""
    tables: dict[Path, Path] = {}
    audio: dict[Path, Path] = {}
    for path in sorted(folder.rglob("[!.]*"), key=lambda path: (path.suffix == TIER, path)):
        kind, name = (audio, path.stem) if is_named_as_audio(path) else (tables, table_name(path))
        if name and path.is_file():
            twin = kind.setdefault(path.relative_to(folder).parent / name, path)
            if twin != path and path.suffix != TIER:  # a tier may be a copy of the table beside it
                raise UnbraidError(f"{twin} and {path} go by one name: move one of them away")
    return tables, audio


def _aligned(estimate: Path, reference: Path, hop_s: float) -> tuple[Doubles, Doubles]:
    """The reference's known frames and the estimate at their times, with as many voices."""
    true = read_pitch_table(reference, hop_s)
    if (voices := true.f0_hz.shape[1]) > 2:
        raise UnbraidError(
            f"{reference} has {voices} voices, and the measures are for one or two: give a "
            "reference for each"
        )
    known = (true.f0_hz >= 0).all(1)
    if not known.any():
        raise UnbraidError(f"{reference} has only negative pitches, which mean unknown: use 0")
    found_hz = read_pitch_table(estimate, hop_s).at(true.time_s[known]).clip(0)
    found_hz = np.pad(found_hz, ((0, 0), (0, max(true.f0_hz.shape[1] - found_hz.shape[1], 0))))
    return true.f0_hz[known], measures.assigned(true.f0_hz[known], found_hz)


def _stem_figures(pairs: Sequence[Pair]) -> Figures:
    """One stem, or the voices in whichever order fits best. Silent references are left out."""
    count = len(pairs)
    products = _inner_products([pair[side] for side in (1, 0) for pair in pairs])
    sounding = [k for k in range(count) if products[k, k] > 0]

    def terms(true: int, found: int) -> tuple[float, float, float]:
        return products[true, true], products[true, found], products[found, found]

    fits_db = np.zeros((count, count))
    for k in sounding:
        fits_db[k] = [measures.si_sdr_db(*terms(k, count + found)) for found in range(count)]
    order = count + linear_sum_assignment(fits_db, maximize=True)[1]
    figures, gains = {}, []
    for k in sounding:
        name = pairs[k][1].stem
        figures[f"SDR_{name}"] = measures.sdr_db(*terms(k, order[k]))
        figures[f"SI-SDR_{name}"] = after = measures.si_sdr_db(*terms(k, order[k]))
        in_mix = products[k, k], products[k, :count].sum(), products[:count, :count].sum()
        gains.append(after - measures.si_sdr_db(*in_mix))
    return figures | ({"SI-SDRi": float(np.mean(gains))} if len(gains) > 1 else {})


def _inner_products(paths: Sequence[Path]) -> Doubles:
    """The inner product of each file's samples with those of every other, in one pass."""
    products, lengths = np.zeros((len(paths), len(paths))), np.zeros(len(paths), int)
    with ExitStack() as stack:
        first, *_ = readers = [stack.enter_context(AudioReader(path)) for path in paths]
        for reader in readers:
            if (reader.rate, reader.channels) != (first.rate, first.channels):
                raise UnbraidError(
                    f"{reader.path} has {reader.channels} channel(s) at {reader.rate} Hz, but "
                    f"{first.path} has {first.channels} at {first.rate} Hz: convert one of them"
                )
        streams = [reader.blocks(_BLOCK) for reader in readers]
        ended = np.zeros((first.channels, 0), np.float32)
        for found in itertools.zip_longest(*streams):
            blocks = [ended if block is None else block for block in found]
            rows = np.zeros((len(paths), first.channels, _BLOCK))
            for row, block in zip(rows, blocks, strict=True):
                row[:, : block.shape[1]] = block
            lengths += [block.shape[1] for block in blocks]
            products += np.tensordot(rows, rows, ((1, 2), (1, 2)))
    if (excess_s := np.ptp(lengths) / first.rate) > _SLACK_S:
        longest, shortest = paths[int(lengths.argmax())], paths[int(lengths.argmin())]
        raise UnbraidError(f"{longest} is {excess_s:.2f} s longer than {shortest}: trim it")
    return products

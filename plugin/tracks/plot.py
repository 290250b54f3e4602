"""Tracks as a picture, over the spectrogram."""

import contextlib
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from unbraid.base.array_layout import blocks_of
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.stream.overview import ROWS_HZ, Overview
from unbraid.files.atomic import replacing
from unbraid.tracks.exportable import Exportable

# Okabe and Ito's, which are told apart in any colour vision. A darker yellow and a purple stand in
# for their yellow and black, which would be lost on the grey spectrogram.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c7a00", "#7b3fbf")
_TICKS_HZ = (50, 100, 200, 400, 800, 1600, 3200)
_RANGE_DB = 60
_MOST_POINTS = 20_000


def backdrop_of(audio: ArrayLike, sample_rate: float) -> Overview:
    blocks = list(blocks_of(audio, sample_rate))
    overview = Overview(round(sample_rate), len(blocks[0]))
    for block in blocks:
        overview.push(block)
    return overview


def write_plot(tracks: Exportable, path: Path, backdrop: Overview | None = None) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 5), dpi=110, layout="constrained")
    axes = figure.subplots()
    if backdrop and len(image := backdrop.image_db()):
        top = max(float(image.max()), -80)
        times = -0.5 / FRAME_RATE, len(image) * backdrop.column_s - 0.5 / FRAME_RATE
        extent = (*times, np.log2(ROWS_HZ[0]), np.log2(ROWS_HZ[-1]))
        shades = {"cmap": "Greys", "vmin": top - _RANGE_DB, "vmax": top + 25}
        axes.imshow(image.T, origin="lower", aspect="auto", extent=extent, **shades)  # type: ignore[arg-type]
    every = len(tracks.f0_hz) // _MOST_POINTS + 1
    lines = []
    for f0_hz, colour in zip(tracks.f0_hz[::every].T, PALETTE, strict=False):
        height = np.log2(np.where(f0_hz > 0, f0_hz, np.nan))
        lines += axes.plot(tracks.time_s[::every], height, ".", color=colour, markersize=3)
    axes.set_yticks(np.log2(_TICKS_HZ), map(str, _TICKS_HZ))
    axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)", ylim=np.log2(ROWS_HZ[[0, -1]]))
    axes.set_xlim(0, max(len(tracks.f0_hz), 1) / FRAME_RATE)
    names = [name.encode(errors="replace").decode() for name in tracks.names]
    legend = axes.legend(lines, names, loc="upper right", markerscale=4, ncols=-(-len(names) // 2))
    for text in legend.get_texts():
        text.set_parse_math(False)  # a name with dollar signs is still a name
        text.set_fontfamily(_families_for(text.get_text()))
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(draft, format="png")


def _families_for(text: str) -> list[str]:
    """The usual font, and then installed ones that have the characters that it lacks."""
    from matplotlib import font_manager

    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    families, lacking = [usual.family_name], set(map(ord, text)) - usual.get_charmap().keys()
    for entry in font_manager.fontManager.ttflist:
        if lacking and "Last Resort" not in entry.name:  # that one has a box for everything
            with contextlib.suppress(OSError, RuntimeError):
                if found := lacking & font_manager.get_font(entry.fname).get_charmap().keys():
                    families.append(entry.name)
                    lacking -= found
    return families

"""What each part of `speech-music` adds, and how well its speech stem can be understood.

    python benchmarks/speech_stem.py CORPUS SCRATCH [--tables parts words]

The words table downloads openai/whisper-base from Hugging Face.
"""

import argparse
import functools
import re
import tomllib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import tomli_w

import peers
import unbraid
import unbraid.presets
from command import built_sets, corpus_parser, print_heading, print_row
from scenes import Clip
from scenes.mixing import RATE, unit
from signal_ratios import sdr

VARIANTS = {  # what each changes in the preset's [model]; None removes a key
    "speech-music": {},
    "without loops": {"loop_s": 0},
    "without loops or the FS-HMM": {"loop_s": 0, "patterns": 0},
    "without the treble network": {"treble": None},
}
TREBLE_HZ = 8000
SPANS_AT_ONCE = 4  # of up to 6 s each, since Whisper takes as long over one as over 30 s


def variant(changes: dict, scratch: Path) -> unbraid.Separator:
    shipped = Path(unbraid.presets.__file__).parent / "stems/speech-music.toml"
    table = tomllib.loads(shipped.read_text("utf-8"))
    table["model"] = {k: v for k, v in (table["model"] | changes).items() if v is not None}
    (path := scratch / "variant.toml").write_text(tomli_w.dumps(table), "utf-8")
    return unbraid.Separator(path)


def above(hz: float, audio: np.ndarray, rate: int) -> np.ndarray:
    spectrum = np.fft.rfft(audio, axis=0)
    spectrum[: int(hz / rate * len(audio))] = 0
    return np.fft.irfft(spectrum, len(audio), axis=0)


def report_parts(options: argparse.Namespace) -> None:
    sets = dict(built_sets(["speech-music", "loop-bed", "fullband"], options))
    print_heading("SDR of speech, dB", *(t.replace("fullband", "above 8 kHz") for t in sets))
    for name, changes in VARIANTS.items():
        separator, cells = variant(changes, options.scratch), []
        for title, clips in sets.items():
            ratios = []
            for clip in clips:
                pair = clip.source("speech"), separator.stems(clip.mix(), clip.rate)["speech"]
                if title == "fullband":
                    pair = (above(TREBLE_HZ, audio, clip.rate) for audio in pair)
                ratios.append(sdr(*pair))
            cells.append(f"{np.mean(ratios):.2f}")
        print_row(name, *cells)


@functools.cache
def whisper() -> tuple:
    from transformers import WhisperForConditionalGeneration, WhisperProcessor

    kinds = WhisperProcessor, WhisperForConditionalGeneration
    return tuple(kind.from_pretrained("openai/whisper-base") for kind in kinds)


def transcript(spans: list[np.ndarray]) -> list[str]:
    """The words of these spans, played one after another with short pauses."""
    processor, model = whisper()
    audio = np.concatenate([np.pad(0.05 * unit(span), (0, RATE // 2)) for span in spans])
    heard = processor(audio, sampling_rate=RATE, return_tensors="pt").input_features
    tokens = model.generate(heard, language="en", max_new_tokens=128)
    return re.findall(r"[\w']+", processor.decode(tokens[0], skip_special_tokens=True).lower())


def transcripts(spans: list[np.ndarray]) -> list[list[str]]:
    return [transcript(spans[i : i + SPANS_AT_ONCE]) for i in range(0, len(spans), SPANS_AT_ONCE)]


def edits(wanted: list[str], found: list[str]) -> int:
    """The fewest words that must be changed, added or removed."""
    row = list(range(len(found) + 1))
    for i, word in enumerate(wanted):
        last, row = row, [i + 1]
        for j, other in enumerate(found):
            row.append(min(last[j] + (word != other), last[j + 1] + 1, row[j] + 1))
    return row[-1]


def spans_of(clips: list[Clip], speech: Callable[[Clip], np.ndarray]) -> list[np.ndarray]:
    return [speech(clip)[slice(*clip.speech_span)] for clip in clips]


def intelligibility(clean: list, words: list, found: list) -> list[str]:
    """STOI, wide-band PESQ, and the percentage of the clean transcript's words that differ."""
    from pesq import pesq
    from pystoi import stoi

    pairs = list(zip(clean, found, strict=True))
    means = np.mean([(stoi(*pair, RATE), pesq(RATE, *pair, "wb")) for pair in pairs], axis=0)
    wrong = sum(map(edits, words, transcripts(found))) / sum(map(len, words))
    return [*(f"{mean:.2f}" for mean in means), f"{100 * wrong:.0f}"]


def report_words(options: argparse.Namespace) -> None:
    separator = unbraid.Separator("speech-music")
    systems = {
        "the mixture": Clip.mix,
        "deepfilternet3": lambda clip: peers.deepfilternet3(clip.mix(), RATE, clip)["speech"],
        "speech-music": lambda clip: separator.stems(clip.mix(), RATE)["speech"],
    }
    for title, clips in built_sets(["song-bed"], options):
        clean = spans_of(clips, lambda clip: clip.source("speech"))
        words = transcripts(clean)
        print_heading(title, "STOI", "PESQ", "words that differ, %")
        for name, system in systems.items():
            print_row(name, *intelligibility(clean, words, spans_of(clips, system)))


def main() -> None:
    reports, parser = {"parts": report_parts, "words": report_words}, corpus_parser(__doc__)
    parser.add_argument("--tables", nargs="+", choices=reports, default=list(reports))
    options = parser.parse_args()
    for title in options.tables:
        reports[title](options)


if __name__ == "__main__":
    main()

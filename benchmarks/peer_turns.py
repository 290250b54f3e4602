"""Who spoke when, by Senko, a diariser whose CAM++ embeddings learned from 200,000 speakers.

    PYTHON benchmarks/peer_turns.py OUT MIX...

It writes OUT/<name>.rttm, and prints audio seconds per CPU second. Senko needs an environment of
its own, whose interpreter is given to `conversations.py --senko`:

    pip install torch scikit-learn umap-learn hdbscan numba pyyaml soundfile termcolor
    pip install colour-science packaging
    pip install --no-deps --no-binary senko senko silero-vad  # its wheel does not run on every CPU
"""

import sys
import time
from pathlib import Path

import senko
import soundfile as sf
import torch


def main() -> None:
    out, *mixes = map(Path, sys.argv[1:])
    out.mkdir(parents=True, exist_ok=True)
    senko.Diarizer._set_torch_num_threads = lambda *_: torch.set_num_threads(1)
    diarizer, audio_s, cpu_s = senko.Diarizer(device="cpu", warmup=False), [], []
    for mix in [mixes[0], *mixes]:  # the first run only warms up
        audio, rate = sf.read(mix, dtype="float32", always_2d=True)
        began_s = time.process_time()
        result = diarizer.diarize_samples(0.9 * audio.mean(1) / abs(audio).max(), rate)
        cpu_s.append(time.process_time() - began_s)
        audio_s.append(len(audio) / rate)
        with (out / f"{mix.stem}.rttm").open("w") as file:
            for turn in result["raw_segments"] if result else ():
                times = f"{turn['start']:.2f} {turn['end'] - turn['start']:.2f}"
                file.write(f"SPEAKER {mix.stem} 1 {times} <NA> <NA> {turn['speaker']} <NA> <NA>\n")
    print(sum(audio_s[1:]) / sum(cpu_s[1:]))


if __name__ == "__main__":
    main()

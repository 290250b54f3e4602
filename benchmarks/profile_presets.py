"""Where a preset's time goes, what it allocates, and whether its kernels are vectorised.

    python benchmarks/profile_presets.py CORPUS [--preset NAME] [--block SAMPLES] [--assembly DIR]

The audio is half a minute of a meeting, at 48 kHz in stereo. With --assembly the kernels are
compiled afresh and their x86 assembly is written to DIR, to be read.
"""

import argparse
import cProfile
import os
import pstats
import re
import resource
import sys
import tempfile
from collections import Counter
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
if "--assembly" in sys.argv:  # numba cannot show the assembly of what it loads from its cache
    CACHE = tempfile.TemporaryDirectory()
    os.environ["NUMBA_CACHE_DIR"] = CACHE.name

from numba.core.dispatcher import Dispatcher

from plugin import LIVE, RATE, meeting, streamed
from unbraid.config.preset import DEFAULTS
from unbraid.vst3.setups import Setup

ARITHMETIC = r"\bv(?:f\w+|add|sub|mul|div|sqrt|max|min|cmp\w*)"
PACKED, SCALAR = (re.compile(rf"{ARITHMETIC}{width}[sd]\b") for width in "ps")


def kernels():
    """Each compiled kernel of the engine, by the key that cProfile gives it."""
    modules = (m for name, m in list(sys.modules.items()) if name.startswith("unbraid.dsp"))
    found = (k for m in modules for k in vars(m).values() if isinstance(k, Dispatcher))
    return {cProfile.label(kernel.__code__): kernel for kernel in found if kernel.signatures}


def group_of(function, compiled):
    if "onnxruntime_pybind" in function[2]:
        return "networks"
    if "pocketfft" in function[2]:
        return "FFTs"
    return "kernels" if function in compiled else "numpy and Python"


def profile(processor, audio, block):
    """(milliseconds in each function, pages newly mapped), each for a second of audio."""
    seconds, profiler = audio.shape[1] / RATE, cProfile.Profile()
    streamed(processor, audio, RATE, block)
    profiler.runcall(streamed, processor, audio, RATE, block)
    times = {key: 1000 * row[2] / seconds for key, row in pstats.Stats(profiler).stats.items()}
    for _ in range(4):  # the first rounds fill the look-ahead, and grow the queues
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        for start in range(0, audio.shape[1], block):
            processor(audio[:, start : start + block], RATE, reset=False)
            processor.new_frames(keep=False)
    return times, (resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before) / seconds


def show_assembly(times, folder):
    print("\n| kernel | most ms a second | packed | scalar |\n|---|--:|--:|--:|")
    folder.mkdir(parents=True, exist_ok=True)
    for function, kernel in sorted(kernels().items(), key=lambda item: -times[item[0]]):
        name, text = f"{Path(function[0]).stem}.{function[2]}", kernel.inspect_asm()
        (folder / f"{name}.s").write_text("\n".join(text.values()))
        for variant in text.values() if times[function] > 0.05 else ():
            counts = len(PACKED.findall(variant)), len(SCALAR.findall(variant))
            print(f"| {name} | {times[function]:.2f} | {counts[0]} | {counts[1]} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--preset", help="a kind and a name, as in 'pitch correlogram'")
    parser.add_argument("--block", type=int, default=2 * RATE)
    parser.add_argument("--assembly", type=Path, metavar="DIR")
    options = parser.parse_args()
    audio, most = meeting(options.corpus), Counter()
    groups = ("networks", "FFTs", "kernels", "numpy and Python")
    print("| ms for a second |", " | ".join(groups), "| new pages |\n|---|" + "--:|" * 5)
    for kind, preset in [options.preset.split()] if options.preset else [*DEFAULTS.items(), *LIVE]:
        times, pages = profile(Setup(preset, {}, ()).build(kind), audio, options.block)
        sums, compiled = Counter(), kernels()
        for function, ms in times.items():
            sums[group_of(function, compiled)] += ms
            most[function] = max(most[function], ms)
        cells = " | ".join(f"{sums[group]:.1f}" for group in groups)
        print(f"| {kind}, `{preset}` | {cells} | {pages:.0f} |", flush=True)
    if options.assembly:
        show_assembly(most, options.assembly)


if __name__ == "__main__":
    main()

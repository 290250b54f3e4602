"""Feeds mangled files to unbraid's own parsers, under a cap on memory and on time.

    python benchmarks/fuzz.py SCRATCH [--cases 2000] [--seed 0] [--only turns]

A parser must read each file or refuse it in one line. Any other outcome is printed, and the file is
kept in SCRATCH. This needs Linux or macOS. The tests have quick versions, and one for the worker.
"""

import argparse
import random
import re
import resource
import signal
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from unbraid import PitchTracker, Separator, Tracks, Turns, UnbraidError
from unbraid.config.preset import SHIPPED
from unbraid.dsp.speakers.model import Turn
from unbraid.files.audio.metadata.model import Marker, Metadata
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import FORMATS, Encoding, write_audio
from unbraid.files.pitch_tables import read_pitch_table
from unbraid.project.file import load_project
from unbraid.vst3.setups import Setup

MOST_BYTES, MOST_CPU_S = 3 << 30, 2  # of address space, and for one file
RELEASED = Path(__file__).parents[1] / "tests/released/2c7be6e"
NUMBERS = (
    b"0 -1 1e99 1e-99 1e999 nan 99999999999999999999 0.000001 4294967296 true null [] {}".split()
)
MARKS = [bytes([byte]) for byte in b"\0\xff\x7f\x80\t\n\r \"',;:.=#[]{}<\\-"]

Parser = Callable[[Path], object]


class TooSlow(BaseException):
    """No parser may catch it."""


def mangled(data: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 5])):
        near = min(int(rng.expovariate(1 / 300)), len(data))  # headers and trailers matter most
        at = rng.choice([near, len(data) - near, rng.randint(0, len(data))])
        rest, size = data[at:], rng.choice([1, 2, 4, 8, 40])
        endings = [
            b"",
            rest[size:],
            rng.randbytes(size) + rest[size:],
            rng.choice(MARKS) * size + rest[size:],
            rng.choice(MARKS) + rest,
            rest[:size] * rng.choice([2, 9, 20_000 // size]) + rest,
            re.sub(rb"[\d.]+", rng.choice(NUMBERS), rest, count=1),
        ]
        data = data[:at] + rng.choice(endings)
    return data


def write_sound(path: Path, metadata: Metadata) -> Path:
    with closing(Spool(path.parent, 1)) as spool:
        spool.write(np.sin(np.arange(900, dtype=np.float32)[None] / 9) / 2)
        write_audio([spool], [path], Sound(8000, 1, "16", 0, metadata), Encoding(path.suffix[1:]))
    return path


def read_sound(path: Path) -> None:
    """Whatever metadata is read must also be fit to write."""
    with AudioReader(path) as reader:
        for _ in reader.blocks(1 << 16):
            pass
    write_sound(path.with_name("again.wav"), reader.sound.from_sample(9).metadata)


def sounds(folder: Path) -> list[bytes]:
    xml = "<SYNC_POINT>RELATIVE<SYNC_POINT_LOW>50</SYNC_POINT_LOW></SYNC_POINT>"
    tags = {"title": "A", "mood": "B", "time_reference": "9", "ixml": xml}
    metadata = Metadata(tags, (Marker(9, 9, "C"), Marker(99)))
    files = [write_sound(folder / f"x.{format}", metadata).read_bytes() for format in FORMATS]
    return [*files, *files[:1] * 6, *(2 * data for data in files)]


def saved(thing: Tracks | Turns, folder: Path, *suffixes: str) -> list[bytes]:
    for suffix in suffixes:
        thing.save(folder / f"x.{suffix}")
    return [(folder / f"x.{suffix}").read_bytes() for suffix in suffixes]


def targets(folder: Path) -> dict[str, tuple[Parser, list[bytes]]]:
    """Each parser, with files that it reads."""
    f0_hz = np.tile(np.float32([0, 0, 120, 125, 130]), 6)[:, None]
    tables = saved(Tracks(f0_hz, f0_hz / 130, f0_hz, ("A",)), folder, "csv", "PitchTier")
    tables += [b"f0\n" + b"120,5\n\n130\n130\n" * 9, b"120 1 31.2 0.6\n0 0 9.1 0.1\n" * 15]
    talk = Turns(("A", "B"), (Turn(0, 0, 1.5), Turn(1, 1, 2)))
    turns = saved(talk, folder, "rttm", "TextGrid", "eaf", "txt")
    turns += [b'{"segments": [{"start": 0, "end": 1, "speaker": "A", "words": [{"start": 0}]}]}']
    turns += [b"1\n00:00:00,000 --> 00:00:01,500\n[A]: Hi\n", b"start,end,speaker\n0,1.5,A\n"]
    turns += [b"WEBVTT\n\n00:00.000 --> 00:01.500\n<v A>Hi\n\n00:02.000 --> 00:03.000\nB: Hi\n"]
    presets = {
        kind: [path.read_bytes() for path in sorted(SHIPPED.glob(f"{kind}/*.toml"))]
        for kind in ("pitch", "stems")
    }
    enrolled = PitchTracker(RELEASED / "alike.toml", voices=RELEASED / "low.voice")
    return {
        "sound": (read_sound, sounds(folder)),
        "tables": (read_pitch_table, tables),
        "turns": (lambda path: Turns.load(path, 9).save(folder / "again.rttm"), turns),
        "pitch-presets": (PitchTracker, presets["pitch"]),
        "stems-presets": (Separator, presets["stems"]),
        "projects": (
            lambda path: load_project(path, folder, RELEASED / "talk.flac"),
            [(RELEASED / "talk.unbraid").read_bytes()],
        ),
        "plugin-state": (
            lambda path: Setup.from_bytes(path.read_bytes()).build("pitch"),
            [Setup.of(each).to_bytes() for each in (enrolled, enrolled.with_speakers(()))],
        ),
    }


def outcome(parse: Parser, path: Path) -> str:
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_S)
    try:
        parse(path)
    except UnbraidError as error:
        return "refused" if "\n" not in str(error) else "refused in several lines"
    except (Exception, TooSlow) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__]
        return f"{type(error).__name__} in " + " > ".join(
            f"{f.name}:{f.lineno}" for f in frames[-3:]
        )
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "read"


def give_up(*_: object) -> None:
    raise TooSlow


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--cases", type=int, default=2000, help="for each parser")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", action="append")
    options = parser.parse_args()
    options.scratch.mkdir(parents=True, exist_ok=True)
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, give_up)
    warnings.simplefilter("ignore", UserWarning)
    faults = 0
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        path = Path(folder, "mangled")
        for name, (parse, samples) in targets(Path(folder)).items():
            if options.only and name not in options.only:
                continue
            rng, counts = random.Random(options.seed), Counter[str]()
            for case in range(options.cases):
                path.write_bytes(mangled(rng.choice(samples), rng))
                counts[result := outcome(parse, path)] += 1
                if result not in ("read", "refused") and counts[result] == 1:
                    faults += 1
                    print(f"{path.replace(options.scratch / f'{name}-{case}')}: {result}")
            print(f"{name}: {counts['read']} read, {counts['refused']} refused", flush=True)
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()

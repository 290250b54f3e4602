"""Score the speakers' turns on held-out training speakers, with other values of their constants.

    python benchmarks/tune_speakers.py CORPUS WORK [--preset PRESET] [NAME=VALUE,VALUE...]

WORK is the folder that the corpus recipe filled. Each NAME is a field of the clustering's `Limits`
or of the turn decoder's `Costs`, and is varied by itself. To judge a new speaker network, name a
pitch preset that uses it. Each cell is wrong_label, DER and right_count: see attribution.py.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import attribution
from command import corpus_parser, print_heading, print_row
from scenes.held_out import KINDS, HeldOut
from scenes.mixing import HOP, RATE, Scene, spoken_spans
from unbraid.config import preset
from unbraid.config.settings import tracker_settings
from unbraid.dsp.measures import Figures
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.dsp.speakers.clustering import LIMITS
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.dsp.speakers.survey import Observed
from unbraid.dsp.speakers.turn_decoder import COSTS
from unbraid.dsp.speakers.turns import TurnTable


class Heard:
    """A scene that the network has listened to, so that its turns are quick to find again."""

    def __init__(self, scene: Scene, settings: TrackerSettings) -> None:
        mix = sum(scene.sources.values())
        channels = np.float32(np.atleast_2d(mix.T) * 0.05 / mix.std())
        self.observed = Observed([channels], RATE, settings)
        voices = [audio for name, audio in scene.sources.items() if name != "noise" and audio.any()]
        self.truth = np.zeros((len(voices), len(mix) // HOP), bool)
        for talks, voice in zip(self.truth, voices, strict=True):
            for span in spoken_spans(voice, within_db=30, pause_frames=30):
                talks[span] = True
        self._scored = attribution.scored_frames(self.truth, mix)

    def score(self) -> Figures:
        table = TurnTable(self.observed.find_turns(None, ()), MOST_SPEAKERS, RATE // HOP)
        found = table.talking(0, self.truth.shape[1]).T
        return attribution.score_turns(self.truth, found, *self._scored)


@contextmanager
def changed(name: str, value: float) -> Iterator[None]:
    fields = vars(LIMITS if hasattr(LIMITS, name) else COSTS)
    before, fields[name] = fields[name], value
    yield
    fields[name] = before


def report(title: str, sets: list[list[Heard]]) -> None:
    means = [np.mean([list(each.score().values()) for each in heard], 0) for heard in sets]
    cells = (
        f"{a:.1f}; {error:.1f}; {count:.0f}" for a, count, error in [*means, np.mean(means, 0)]
    )
    print_row(title, *cells)


def main() -> None:
    parser = corpus_parser(__doc__)
    parser.add_argument("changes", nargs="*", metavar="NAME=VALUE,VALUE")
    parser.add_argument("--preset", default="speakers")
    options = parser.parse_intermixed_args()
    settings = tracker_settings(preset.load("pitch", options.preset))
    held_out = HeldOut(options.corpus, options.scratch)
    sets = [[Heard(scene, settings) for scene in held_out.scenes(kind)] for kind in KINDS]
    print_heading("held-out speakers", *KINDS, "mean")
    report("as shipped", sets)
    for name, values in (change.split("=") for change in options.changes):
        for value in values.split(","):
            with changed(name, float(value)):
                report(f"{name} = {value}", sets)


if __name__ == "__main__":
    main()

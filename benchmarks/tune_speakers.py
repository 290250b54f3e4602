"""Score the speakers' turns on held-out training speakers, with other values of their constants.

    python benchmarks/tune_speakers.py CORPUS WORK [--preset PRESET] [NAME=VALUE,VALUE...]

WORK is the folder that the corpus recipe filled. Each NAME is `same_voice`, or a field of the
clustering's `Weights`, the turn decoder's `Costs` or the talk's `Trust`, and is varied by itself.
To judge a new speaker network, name a pitch preset that uses it.
Each cell is wrong_label, DER and right_count: see attribution.py.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import attribution
from command import corpus_parser, print_heading, print_row
from scenes.held_out import KINDS, HeldOut
from scenes.mixing import HOP, RATE, Scene, spoken_spans
from unbraid import PitchTracker
from unbraid.dsp.measures import Figures
from unbraid.dsp.speakers.diarisation.clustering import WEIGHTS
from unbraid.dsp.speakers.diarisation.finder import TurnFinder
from unbraid.dsp.speakers.diarisation.talk import TRUST
from unbraid.dsp.speakers.diarisation.turn_decoder import COSTS
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.dsp.speakers.settings import DiariserSettings
from unbraid.dsp.speakers.turns import TurnTable
from unbraid.learn.speakers import Diariser, diariser_of

SETTINGS = DiariserSettings()


class Heard:
    """A scene that the network has listened to, so that its turns are quick to find again."""

    def __init__(self, scene: Scene, diariser: Diariser) -> None:
        mix = sum(scene.sources.values())
        channels = np.float32(np.atleast_2d(mix.T) * 0.05 / mix.std())
        spans = enumerate(diariser.sections(len(mix), RATE))
        self._sections = [diariser.hear(channels[:, a:b], RATE, k) for k, (a, b) in spans]
        voices = [audio for name, audio in scene.sources.items() if "voice" in name and audio.any()]
        self.truth = np.zeros((len(voices), len(mix) // HOP), bool)
        for talks, voice in zip(self.truth, voices, strict=True):
            for span in spoken_spans(voice, within_db=30, pause_frames=30):
                talks[span] = True
        self._scored = attribution.scored_frames(self.truth, mix)

    def score(self) -> Figures:
        found = TurnFinder(self._sections, SETTINGS.same_voice).find_turns(1, MOST_SPEAKERS)
        table = TurnTable(found.turns, MOST_SPEAKERS, RATE // HOP)
        found = table.talking(0, self.truth.shape[1]).T
        return attribution.score_turns(self.truth, found, *self._scored)


@contextmanager
def changed(name: str, value: float) -> Iterator[None]:
    fields = next(vars(each) for each in (SETTINGS, WEIGHTS, COSTS, TRUST) if hasattr(each, name))
    before, fields[name] = fields[name], value
    yield
    fields[name] = before


def report(title: str, sets: list[list[Heard]]) -> None:
    means = [np.mean([list(each.score().values()) for each in heard], 0) for heard in sets]
    cells = (
        f"{a:.1f}; {error:.1f}; {count:.0f}" for a, count, _, error in [*means, np.mean(means, 0)]
    )
    print_row(title, *cells)


def main() -> None:
    parser = corpus_parser(__doc__)
    parser.add_argument("changes", nargs="*", metavar="NAME=VALUE,VALUE")
    parser.add_argument("--preset", default="speakers")
    options = parser.parse_intermixed_args()
    diariser = diariser_of(PitchTracker(options.preset))
    held_out = HeldOut(options.corpus, options.scratch)
    sets = [[Heard(scene, diariser) for scene in held_out.scenes(kind)] for kind in KINDS]
    print_heading("held-out speakers", *KINDS, "mean")
    report("as shipped", sets)
    for name, values in (change.split("=") for change in options.changes):
        for value in values.split(","):
            with changed(name, float(value)):
                report(f"{name} = {value}", sets)


if __name__ == "__main__":
    main()

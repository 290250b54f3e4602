"""How much of the wrong or missed speech the doubts cover, and how much talk they ask one to check.

    python benchmarks/doubts.py CORPUS SCRATCH [--sets TITLE...]

Both are shares of a whole set's time. Errors within 0.25 s of a turn's edge do not count.
"""

import warnings

import numpy as np

import attribution
import unbraid
from command import built_sets, corpus_parser, print_heading, print_row
from scenes import Clip
from scenes.mixing import HOP
from unbraid.dsp.speakers.turns import TurnTable


def frames(clip: Clip) -> list[int]:
    """Those in error that are in doubt, those in error, those in doubt, and those with talk."""
    mix, speakers = clip.mix(), unbraid.find_speakers(clip.mix_path)
    truth = attribution.read_talk(clip.truth_path(".rttm"), len(mix) // HOP)
    found = TurnTable(speakers.turns.turns, len(speakers), 100).talking(0, truth.shape[1]).T
    doubted = np.zeros(truth.shape[1], bool)
    for doubt in speakers.doubts:
        doubted[round(100 * doubt.start_s) : round(100 * doubt.end_s)] = True
    errors = attribution.errors(truth, found) * attribution.scored_frames(truth, mix)[0]
    return [errors[doubted].sum(), errors.sum(), doubted.sum(), truth.any(0).sum()]


def main() -> None:
    parser = corpus_parser(__doc__)
    parser.add_argument("--sets", nargs="+", default=["real"])
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "the count of people is a close call")
    print_heading("doubts", "% of the errors", "% of the talk")
    for title, clips in built_sets(options.sets, options):
        covered, errors, doubted, talk = np.sum([frames(clip) for clip in clips], 0)
        print_row(title, f"{100 * covered / errors:.0f}", f"{100 * doubted / talk:.0f}")


if __name__ == "__main__":
    main()

"""Build sets of scenes, to try another program on them or to listen to them.

python benchmarks/build_scenes.py CORPUS SCRATCH [--sets TITLE...]
"""

from command import built_sets, corpus_parser
from scenes import TITLES


def main() -> None:
    parser = corpus_parser(__doc__)
    parser.add_argument("--sets", nargs="+", choices=TITLES, default=TITLES)
    options = parser.parse_args()
    for _, clips in built_sets(options.sets, options):
        print(f"{clips[0].folder}: {len(clips)} scenes", flush=True)


if __name__ == "__main__":
    main()

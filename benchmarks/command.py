"""The arguments and the tables that the benchmarks have in common."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import scenes
from scenes.mixing import NotInCorpusError


def corpus_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", type=_corpus, help="the folder that docs/corpus.md describes")
    parser.add_argument("scratch", type=Path, help="a folder for scenes and results")
    parser.add_argument("--files", type=int, help="only the first so many scenes of each set")
    return parser


def built_sets(
    titles: Iterable[str], options: argparse.Namespace
) -> Iterator[tuple[str, list[scenes.Clip]]]:
    """Each set that the corpus has the recordings for. The others are named on standard error."""
    for title in dict.fromkeys(titles):
        try:
            yield title, scenes.clips(options.corpus, options.scratch, title)[: options.files]
        except NotInCorpusError as error:
            print(f"{title} is left out: {error}", file=sys.stderr)


def print_note(corpus: Path) -> None:
    """A corpus may have a note on how its figures are to be read."""
    if (note := corpus / "NOTE.txt").exists():
        print(note.read_text("utf-8"))


def print_heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    print_row("", *columns)
    print_row("---", *["--:"] * len(columns))


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def _corpus(text: str) -> Path:
    if not Path(text, "eval").is_dir():
        raise argparse.ArgumentTypeError(
            f"{text} has no folder eval/: benchmarks/debian_corpus.py makes a small corpus"
        )
    return Path(text)

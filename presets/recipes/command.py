"""The command line that the recipes share."""

import argparse
from pathlib import Path

MODELS = Path(__file__).parents[1] / "models"


def arguments(description: str | None, steps: int | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("work", type=Path, help="the folder that the corpus recipe filled")
    parser.add_argument("--out", type=Path, default=MODELS, help="where the models go")
    if steps:
        parser.add_argument("--steps", type=int, default=steps, help="0 exports the checkpoint")
    return parser.parse_args()

"""The command line that the recipes share."""

import argparse
from pathlib import Path

MODELS = Path(__file__).parents[1] / "models"


def arguments(
    description: str | None, steps: int | None = None, resumes: bool = False
) -> argparse.Namespace:
    """A recipe that `resumes` starts from the weights of exported networks."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("work", type=Path, help="the folder that the corpus recipe filled")
    parser.add_argument("--out", type=Path, help="where the models go; by default WORK/models")
    if steps:
        parser.add_argument("--steps", type=int, default=steps, help="0 exports the checkpoint")
    if resumes:
        parser.add_argument("--start", type=Path, default=MODELS, help="the models to go on from")
        parser.add_argument("--afresh", action="store_true", help="train a new network")
    args = parser.parse_args()
    args.out = args.out or args.work / "models"
    args.out.mkdir(parents=True, exist_ok=True)
    return args

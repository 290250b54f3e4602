"""Rendering files and folders, as `unbraid stems` and `unbraid pitch` do."""

from unbraid.batch.pitch import PitchJob
from unbraid.batch.reports import Progress, Result
from unbraid.batch.run import render
from unbraid.batch.stems import StemsJob

__all__ = ["PitchJob", "Progress", "Result", "StemsJob", "render"]

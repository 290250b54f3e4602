"""Rendering files and folders, as `unbraid stems` and `unbraid pitch` do."""

from unbraid.batch.jobs.pitch import PitchJob
from unbraid.batch.jobs.stems import StemsJob
from unbraid.batch.reports import Progress, Result
from unbraid.batch.run import render

__all__ = ["PitchJob", "Progress", "Result", "StemsJob", "render"]

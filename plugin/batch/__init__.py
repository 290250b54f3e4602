"""Rendering files and folders, as `unbraid mix`, `stems` and `pitch` do."""

from unbraid.batch.jobs.mix import MixJob
from unbraid.batch.jobs.pitch import PitchJob
from unbraid.batch.jobs.stems import StemsJob
from unbraid.batch.reports import Progress, Result
from unbraid.batch.run import render

__all__ = ["MixJob", "PitchJob", "Progress", "Result", "StemsJob", "render"]

"""Prints the fingerprints that batch records hold, for jobs with each shipped preset.

Run by a release's own Python, it gives that release's fingerprints.json.
"""

import hashlib
import json

from unbraid.batch import PitchJob, StemsJob
from unbraid.config.preset import shipped


def fingerprints():
    jobs = {f"pitch {name}": PitchJob(name, pitch_tier=True) for name in shipped("pitch")}
    jobs |= {f"stems {name}": StemsJob(name, remix=True, midi=True) for name in shipped("stems")}
    jobs["pitch with a count"] = PitchJob("speakers", speakers=2, turns=True)
    jobs["stems with a count"] = StemsJob("speakers", speakers=2, turns=True, video=True)
    texts = {title: json.dumps(job.recipes(), sort_keys=True) for title, job in jobs.items()}
    return {title: hashlib.sha256(text.encode()).hexdigest()[:16] for title, text in texts.items()}


if __name__ == "__main__":
    print(json.dumps(fingerprints(), indent=1))

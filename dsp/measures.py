"""The papers' measures of error. Pitch is in hertz with 0 for unvoiced, and errors are in percent.

A measure that has no frames to count, such as UE when every frame is voiced, is left out.
"""

import itertools

import numpy as np

from unbraid.dsp.arrays import Doubles

GROSS = 0.2  # a pitch that is off by more than this share is a gross error
LIMIT_DB = 60.0  # so that one perfect or empty file cannot carry a mean

Figures = dict[str, float]


def one_voice_errors(reference: Doubles, estimate: Doubles) -> Figures:
    """Sha and Saul, section 4.1. Both are (frames,)."""
    voiced, found = reference > 0, estimate > 0
    true_hz, miss_hz = reference[voiced & found], (estimate - reference)[voiced & found]
    gross = np.abs(miss_hz) > GROSS * true_hz
    wrong = {"VE": ~found[voiced], "UE": found[~voiced], "GPE": gross}
    figures = {name: 100 * float(frames.mean()) for name, frames in wrong.items() if frames.size}
    figures["VE+UE+GPE"] = sum(figures.values())
    if not gross.all():
        figures["RMS_hz"] = float(np.sqrt(np.square(miss_hz[~gross]).mean()))
    return figures


def two_voice_errors(reference: Doubles, estimate: Doubles) -> Figures:
    """Wohlmayr and Pernkopf, equations 9 and 10. Both are (frames, 2).

    E_fine adds the two voices' mean deviations. A voice that is never found counts the most it can.
    """
    estimate = assigned(reference, estimate)
    voiced = reference > 0
    true_count, count = voiced.sum(1), np.count_nonzero(estimate > 0, axis=1)
    confusion = np.bincount(3 * true_count + count, minlength=9).reshape(3, 3) / len(count)
    shares = {f"E{i}{j}": confusion[i, j] for i, j in itertools.permutations(range(3), 2)}
    deviation = np.divide(
        abs(estimate - reference), reference, np.zeros(voiced.shape), where=voiced
    )
    gross = deviation > GROSS
    shares["E_gross"] = (gross.any(1) & (count == true_count)).mean()
    fine = voiced & ~gross
    shares["E_fine"] = sum(
        deviation[fine[:, k], k].mean() if fine[:, k].any() else GROSS
        for k in np.flatnonzero(voiced.any(0))
    )
    shares["E_total"] = sum(shares.values())
    return {name: 100 * float(share) for name, share in shares.items()}


def assigned(reference: Doubles, estimate: Doubles) -> Doubles:
    """The estimate's voices that match the reference's, in order, by least squared error."""
    orders = itertools.permutations(range(estimate.shape[1]), reference.shape[1])
    return estimate[:, min(orders, key=lambda order: ((estimate[:, order] - reference) ** 2).sum())]


def sdr_db(reference_energy: float, product: float, estimate_energy: float) -> float:
    """From ⟨s, s⟩, ⟨s, ŝ⟩ and ⟨ŝ, ŝ⟩, which can be summed over a file of any length."""
    error = max(reference_energy - 2 * product + estimate_energy, 0)
    return -10 * float(np.log10(error / reference_energy + 10 ** (-LIMIT_DB / 10)))


def si_sdr_db(reference_energy: float, product: float, estimate_energy: float) -> float:
    """SDR against the reference at whatever gain suits the estimate best."""
    shared = product**2 / reference_energy
    return max(sdr_db(shared, shared, estimate_energy), -LIMIT_DB) if shared else -LIMIT_DB

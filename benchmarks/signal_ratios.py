"""The ratios that `unbraid score` gives for whole files, here for arrays. Both are in dB."""

import numpy as np

from unbraid.dsp.measures import sdr_db, si_sdr_db


def sdr(true: np.ndarray, found: np.ndarray) -> float:
    return sdr_db(*_products(true, found))


def si_sdr(true: np.ndarray, found: np.ndarray) -> float:
    return si_sdr_db(*_products(true, found))


def _products(true: np.ndarray, found: np.ndarray) -> tuple[float, float, float]:
    true, found = np.asarray(true, np.float64), np.asarray(found, np.float64)
    return np.vdot(true, true), np.vdot(true, found), np.vdot(found, found)

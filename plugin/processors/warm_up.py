"""Getting a processor ready to keep time."""

import gc

import numpy as np

from unbraid.processors.processor import Processor

_LENGTH_S = 1.2  # long enough for the models that learn as they go to have begun
_CUTS_S = np.arange(0, 0.2, 0.005)  # small blocks, and then a large one


def warm_up(processor: Processor, rate: int, channels: int) -> None:
    """Load or compile every kernel now, and spare the stream a long garbage collection."""
    time_s = np.arange(round(_LENGTH_S * rate)) / rate
    sawtooth = (150 * time_s % 1 - 0.5).astype(np.float32) / 2
    processor.reset()
    for block in np.array_split(sawtooth, (_CUTS_S * rate).astype(int)):
        processor.process(np.tile(block, (channels, 1)), rate, reset=False)
    processor.flush()
    processor.reset()
    gc.freeze()

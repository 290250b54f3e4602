"""Getting a processor ready to keep time."""

import gc

import numpy as np

from unbraid.processor import Processor

_LENGTH_S = 0.3
_BLOCK_SIZES = (1, 256, 256, 256, 256, 256, 2048)  # each can meet a kernel in another layout


def warm_up(processor: Processor, rate: int, channels: int) -> None:
    """Load or compile every kernel now, and spare the stream a long garbage collection."""
    time_s = np.arange(round(_LENGTH_S * rate)) / rate
    sawtooth = (150 * time_s % 1 - 0.5).astype(np.float32) / 2
    processor.reset()
    for block in np.array_split(sawtooth, np.cumsum(_BLOCK_SIZES)):
        processor.process(np.tile(block, (channels, 1)), rate, reset=False)
    processor.flush()
    processor.reset()
    gc.freeze()

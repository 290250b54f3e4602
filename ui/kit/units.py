"""Times and pitches as people read them."""

import math

from unbraid.base.parameters import KEYS


def key_of(hz: float) -> float:
    return 69 + 12 * math.log2(hz / 440)


def hz_of(key: float) -> float:
    return 440 * math.pow(2, (key - 69) / 12)


def key_name(key: int) -> str:
    """Middle C, key 60, is C4."""
    return f"{KEYS[key % 12].replace('#', '♯')}{key // 12 - 1}"


def pitch_text(hz: float) -> str:
    key = key_of(hz)
    cents = f"{round(100 * (key - round(key))):+d}".replace("-", "−")
    return f"{hz:.1f} Hz  {key_name(round(key))} {cents}¢"


def bar_and_beat(beats: float) -> str:
    """In 4/4: 3 is the third bar, 3.2 its second beat, and 3.2.3 that beat's third sixteenth."""
    bar, sixteenths = divmod(round(beats * 4), 16)
    beat, sixteenth = divmod(sixteenths, 4)
    return f"{bar + 1}" + f".{beat + 1}" * bool(sixteenths) + f".{sixteenth + 1}" * bool(sixteenth)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def sentence(message: str) -> str:
    """An error's one line, as a dialog shows it. A name at its start is left as it is."""
    first = message.split(" ", 1)[0]
    return (message[:1].upper() + message[1:] if first.isalpha() else message).rstrip(".") + "."

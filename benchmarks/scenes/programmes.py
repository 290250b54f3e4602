"""Whole recordings as users bring them: a minute or more of people who take turns."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy  # its parts load when first used, so they add nothing to a peer's memory
from numpy.random import Generator, default_rng

from scenes.mixing import (
    HOP,
    RATE,
    Scene,
    find,
    frame_power,
    gain,
    numbered,
    read,
    sounding,
    spoken_spans,
    unit,
)

CONDITIONS = ("studio", "room", "hum", "telephone")  # a set's scenes go through these in turn

Phrases = list[np.ndarray]


def monologues(corpus: Path) -> Iterator[Scene]:
    """Half of the talkers change half way: to their second session, or else to another room."""
    rng, rooms = default_rng(3), find(corpus, "rooms/*")
    for i, talker in enumerate(find(corpus, "talkers/*")[:12]):
        sessions, changes = sorted(talker.iterdir()), i // 4 % 2 != i % 2
        voices = take_turns([_phrases(sessions if changes else sessions[:1])], 150, rng)
        if changes and len(sessions) == 1:
            half = voices.shape[1] // 2
            voices[0, half:] = in_room(voices[0, half:], rooms[-1])
        yield recorded(voices, [talker], CONDITIONS[i % 4], rooms, rng)


def conversations(corpus: Path, head_counts: list[int], seconds: int) -> Iterator[Scene]:
    """In every other group of four scenes, all the talkers are of one sex."""
    rng, rooms = default_rng(len(head_counts)), find(corpus, "rooms/*")
    everyone = find(corpus, "talkers/*", at_least=2 * max(head_counts))
    for i, count in enumerate(head_counts):
        talkers = _choose(everyone, count, i // 4 % 2 == 1, rng)
        yield recorded(_talk(talkers, seconds, rng), talkers, CONDITIONS[i % 4], rooms, rng)


def with_bleed(voices: np.ndarray, rooms: list[Path]) -> dict[str, np.ndarray]:
    """Each voice reaches the other's microphone through the room, 4 ms later and 12 dB down."""
    images = []
    for k, voice in enumerate(voices):
        bleed = np.roll(in_room(voice, rooms[k]), 64) * gain(-12) / np.sqrt(1.5)
        images.append(np.roll(np.c_[voice, bleed], k, axis=1))
    return numbered(np.array(images))


def two_microphones(corpus: Path) -> Iterator[Scene]:
    rng, rooms = default_rng(4), find(corpus, "rooms/*", at_least=2)
    for i in range(6):
        talkers = _choose(find(corpus, "talkers/*", at_least=4), 2, i % 3 > 0, rng)
        yield Scene(with_bleed(_talk(talkers, 60, rng), rooms), _names(talkers))


def shows(corpus: Path) -> Iterator[Scene]:
    """A song opens for 8 s, and then goes on 12 dB under an interview."""
    rng, songs = default_rng(5), find(corpus, "songs/*")
    for i in range(6):
        talkers = _choose(find(corpus, "talkers/*", at_least=4), 2, i % 2 == 1, rng)
        voices = np.pad(_talk(talkers, 60, rng), ((0, 0), (8 * RATE, 0)))
        song = np.resize(unit(read(songs[i % len(songs)])), voices.shape[1])
        fade = np.interp(np.arange(len(song)) / RATE, (7, 8), (1, gain(-12)))
        music = song * fade * voices.sum(0).std()
        yield Scene(numbered(voices) | {"music": music}, _names(talkers))


def quiet_guests(corpus: Path) -> Iterator[Scene]:
    """The guest is 10 dB under the host. Music opens, and goes on 0 or 3 dB under the guest."""
    rng, pieces = default_rng(6), find(corpus, "music/*")
    for i in range(8):
        talkers = _choose(find(corpus, "talkers/*", at_least=4), 2, i % 4 == 3, rng)
        voices = np.pad(_talk(talkers, 50, rng), ((0, 0), (6 * RATE, 0)))
        for voice, level_db in zip(voices, (0, -10), strict=True):
            voice *= gain(level_db) / np.sqrt(frame_power(voice)[sounding(voice, 30)].mean())
        bed = np.resize(unit(read(pieces[3 * i % len(pieces)])), voices.shape[1])
        fade = np.interp(np.arange(len(bed)) / RATE, (5, 6), (1, gain(-10 - 3 * (i % 2))))
        yield Scene(numbered(voices) | {"music": bed * fade}, _names(talkers))


def calls(corpus: Path) -> Iterator[Scene]:
    """Real conversations that were recorded with a channel for each person, mixed down."""
    for folder in find(corpus, "calls/*"):
        voices = {path.stem: read(path) for path in sorted(folder.glob("voice*"))}
        yield Scene(voices, (folder.name,))


def own_spans(name: str, scene: Scene) -> list[slice]:
    """Where a real channel holds its own speaker, and not its noise or the others' bleed."""
    power = {
        key: scipy.ndimage.uniform_filter1d(frame_power(audio), 5)
        for key, audio in scene.sources.items()
    }
    least = np.maximum(10 * np.percentile(power[name], 10), 0.1 * np.max([*power.values()], 0))
    own = (power[name] > least) & sounding(scene.sources[name], 25)
    own = scipy.ndimage.binary_opening(own, np.ones(5))
    own = scipy.ndimage.binary_closing(np.pad(own, 30), np.ones(30))[30:-30]
    return [span for (span,) in scipy.ndimage.find_objects(scipy.ndimage.label(own)[0])]


def _names(talkers: list[Path]) -> tuple[str, ...]:
    return tuple(talker.name for talker in talkers)


def _choose(everyone: list[Path], count: int, one_sex: bool, rng: Generator) -> list[Path]:
    """Talkers of one sex, as far as there are enough, or else women and men by turns."""
    shuffled = [everyone[k] for k in rng.permutation(len(everyone))]
    alike = [talker for talker in shuffled if talker.name[0] == shuffled[0].name[0]]
    unlike = [talker for talker in shuffled if talker not in alike]
    by_turns = [talker for pair in zip(alike, unlike, strict=False) for talker in pair]
    return (alike + unlike if one_sex else by_turns)[:count]


def _talk(talkers: list[Path], seconds: int, rng: Generator) -> np.ndarray:
    """Everyone keeps to their first recording session."""
    return take_turns([_phrases([min(talker.iterdir())]) for talker in talkers], seconds, rng)


def _phrases(sessions: list[Path]) -> Phrases:
    """A talker's recordings, cut at the pauses."""
    return [phrase for path in sessions for phrase in phrases_in(unit(read(path)))]


def phrases_in(audio: np.ndarray) -> Phrases:
    found = []
    for span in spoken_spans(audio, within_db=24, pause_frames=25):
        if span.stop - span.start >= 30:
            found += _shortened(audio[max(span.start - 8, 0) * HOP : (span.stop + 8) * HOP])
    return found


def _shortened(audio: np.ndarray) -> Phrases:
    """Cut at the quietest moment, again and again, until no piece is over 5 s."""
    if len(audio) <= 5 * RATE:
        return [audio * scipy.signal.windows.tukey(len(audio), 800 / len(audio))]
    cut = (60 + np.argmin(scipy.ndimage.uniform_filter1d(frame_power(audio), 10)[60:-60])) * HOP
    return _shortened(audio[:cut]) + _shortened(audio[cut:])


def take_turns(phrases: list[Phrases], seconds: int, rng: Generator) -> np.ndarray:
    """(people, samples). The first person talks most. Turns overlap, and listeners cut in."""
    people, unsaid = len(phrases), [list(each) for each in phrases]
    voices, free_at = np.zeros((people, (seconds + 60) * RATE)), [0] * people
    now = speaker = turn = 0

    def say(who: int, phrase: np.ndarray, start: int) -> int:
        start = max(start, free_at[who])
        free_at[who] = start + len(phrase)
        voices[who, start : free_at[who]] = phrase
        return free_at[who]

    def listeners() -> list[int]:
        return [k for k in range(people) if k != speaker and unsaid[k]]

    while now < seconds * RATE and unsaid[speaker]:
        start, length_s = now, rng.uniform(4, 16) if speaker == 0 else rng.uniform(1.5, 8)
        while unsaid[speaker] and now - start < length_s * RATE:
            now = say(speaker, unsaid[speaker].pop(0), now + int(rng.uniform(0.1, 0.5) * RATE))
        if listeners() and rng.random() < 0.4 and now - start > 3 * RATE:
            who = rng.choice(listeners())
            shortest = unsaid[who].pop(int(np.argmin([len(each) for each in unsaid[who]])))
            say(who, shortest, int(rng.uniform(start + RATE, now - RATE)))
        if listeners():
            turn += 1
            speaker = turn if turn < people else rng.choice(listeners())
            now += int(rng.uniform(-1.2, 0.4) * RATE)
    return voices[:, : max(free_at) + RATE // 2] * 10 ** rng.uniform(-0.2, 0.2, (people, 1))


def in_room(audio: np.ndarray, response: Path) -> np.ndarray:
    """About a metre from the microphone, where the direct sound is 3 dB above the room's."""
    impulse = read(response)
    impulse = impulse[np.argmax(np.abs(impulse) > 0.5 * np.abs(impulse).max()) :][:RATE]
    impulse[:40] = 0
    impulse *= np.sqrt(0.5 / np.sum(impulse**2))
    impulse[0] = 1
    return scipy.signal.fftconvolve(audio, impulse)[: len(audio)]


def recorded(
    voices: np.ndarray, talkers: list[Path], condition: str, rooms: list[Path], rng: Generator
) -> Scene:
    """Every condition has hiss 50 dB down. Hum is 35 dB down, and is heard alone for 4 s first."""
    if condition == "room":
        voices = np.stack([in_room(v, rooms[k % len(rooms)]) for k, v in enumerate(voices)])
    elif condition == "telephone":
        line = scipy.signal.ellip(6, 1, 60, (300, 3400), "band", fs=RATE, output="sos")
        voices = scipy.signal.sosfilt(line, voices)
    elif condition == "hum":
        voices = np.pad(voices, ((0, 0), (4 * RATE, 0)))
    noise = rng.standard_normal(voices.shape[1]) * gain(-50)
    if condition == "hum":
        phase = 2 * np.pi * rng.choice([50, 60]) * np.arange(len(noise)) / RATE
        noise += unit(sum(np.sin(k * phase + k) / k for k in range(1, 8))) * gain(-35)
    sources = numbered(voices) | {"noise": noise * voices.sum(0).std()}
    return Scene(sources, _names(talkers), condition=condition)

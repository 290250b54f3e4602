"""Notes from singing: their F1, two singers in harmony, and how soon a live note starts.

python benchmarks/singing.py CORPUS WORK

WORK is the folder that the corpus recipe filled. The resynthesised singers are its held-out
speakers, so this needs the `train` extra.
"""

import itertools

import mir_eval
import numpy as np
import soundfile as sf
import soxr

import unbraid
from command import corpus_parser, print_heading, print_row
from unbraid.live.performer import NOTE_ON, Performer
from unbraid.presets.recipes import melodies, notes
from unbraid.presets.recipes.corpus import HOP, RATE

INTERVALS = {"minor third": 3, "major third": 4, "fifth": 7, "octave": 12}
LIVE_RATE, LIVE_BLOCK = 48_000, 256


def f1(onsets_s, pitches, found_s, found_pitches):
    """Onsets must agree within 50 ms and pitches within 50 cents. Ends are not compared."""
    sides = [
        (np.column_stack([times_s, np.add(times_s, 1)]), mir_eval.util.midi_to_hz(np.array(keys)))
        for times_s, keys in ((onsets_s, pitches), (found_s, found_pitches))
    ]
    scores = mir_eval.transcription.precision_recall_f1_overlap
    return scores(*sides[0], *sides[1], offset_ratio=None)[2]


def print_f1s(title, tracks, onsets_s, pitches):
    (tuned,), (plain,) = tracks.notes(), tracks.with_settings(follow_tuning=False).notes()
    tuning = tracks.tuning_cents()[[note.frames.start for note in tuned], 0] / 100
    scores = [
        f1(onsets_s, pitches, [n.start_s for n in found], np.add([n.key for n in found], offsets))
        for found, offsets in ((tuned, 0), (tuned, tuning), (plain, 0))
    ]
    print_row(title, *(f"{score:.2f}" for score in scores))


def note_table(corpus, work):
    print_heading("Note F1", "keys", "keys in the singer's tuning", "`follow_tuning` off")
    audio, rate = sf.read(corpus / "samples/sung.flac", dtype="float32")
    onsets_s, hz, _ = np.loadtxt(corpus / "samples/sung.notes.csv", delimiter=",", skiprows=1).T
    for semitones in (0, -2, 3):
        speed = 2 ** (semitones / 12)
        tracks = unbraid.PitchTracker("one-voice").track(soxr.resample(audio, speed, 1), rate)
        pitches = mir_eval.util.hz_to_midi(hz * speed)
        print_f1s(f"vocadito, {semitones:+} semitones", tracks, onsets_s / speed, pitches)
    takes = notes.tracked(work, held_out=True)
    f0_hz = np.float32((takes.pitch > 0) * mir_eval.util.midi_to_hz(takes.pitch))[:, None]
    tracks = unbraid.Tracks(f0_hz, np.sign(f0_hz), takes.level_db[:, None], ("singer",))
    starts = np.flatnonzero(takes.is_start)
    print_f1s("resynthesised", tracks, starts / 100, takes.sung[starts])


def duet(singers, semitones, rng):
    """Two people on one tune, each with their own words and vibrato: the mix, and both pitches."""
    singers = sorted(singers, key=lambda words: words.usual_key)
    styles = [melodies.Style.random(rng) for _ in singers]
    audio, pitches = [], []
    for _ in range(4):
        low, high = (
            melodies.phrase(words, words.syllables()[:6], style, rng)
            for words, style in zip(singers, styles, strict=True)
        )
        hops = np.arange(min(len(low.pitch), len(high.pitch)))
        tunes = [p.keys[np.searchsorted(p.starts[1:], hops, "right")] for p in (low, high)]
        around = np.clip(high.pitch[hops] - tunes[1], -0.6, 0.6)
        line = np.convolve(np.pad(tunes[0], 3, "edge"), np.ones(7) / 7, "valid") + around
        high = high._replace(pitch=np.resize(line + semitones, len(high.pitch)))
        audio.append(sum(part.audio(rng)[: len(hops) * HOP] for part in (low, high)))
        pitches.append(np.column_stack([(part.pitch * part.voiced)[hops] for part in (low, high)]))
    return np.concatenate(audio) / 20, np.concatenate(pitches)


def harmony_table(singers, pairs):
    print_heading("Harmony, % of frames in which both sing", "both found", "each in their track")
    duos = [(next(singers), next(singers)) for _ in range(pairs)]
    for name, semitones in INTERVALS.items():
        rng, counts = np.random.default_rng(0), np.zeros(3)
        for duo in duos:
            mix, truth = duet(duo, semitones, rng)
            f0_hz = unbraid.PitchTracker("two-voices").track(mix, RATE).f0_hz[: len(truth)]
            found, both = mir_eval.util.hz_to_midi(np.maximum(f0_hz, 1)), (truth > 0).all(1)
            right = [(np.abs(way - truth)[both] < 0.5).all(1) for way in (found, found[:, ::-1])]
            counts += (right[0] | right[1]).sum(), max(map(np.sum, right)), both.sum()
        print_row(name, *(f"{100 * count / counts[2]:.0f}" for count in counts[:2]))


def note_ons_s(preset, audio):
    """When each note-on is sent, with the stream cut into blocks as `unbraid live` cuts it."""
    tracker = unbraid.PitchTracker(preset)
    performer, times_s = Performer(tracker.voice_count, tracker.values), []
    for stop in range(LIVE_BLOCK, len(audio), LIVE_BLOCK):
        tracker.process(audio[stop - LIVE_BLOCK : stop], LIVE_RATE, reset=False)
        messages = performer.push(tracker.new_frames(keep=False), tracker.values)
        times_s += [stop / LIVE_RATE for _, (status, *_) in messages if status >> 4 == NOTE_ON >> 4]
    return np.array([*times_s, np.inf])


def delay_table(singers, count):
    print_heading("From a sung onset after a rest to its note-on, ms", "median", "nine in ten")
    rng = np.random.default_rng(0)
    takes = [melodies.take(words, 8, rng) for words in itertools.islice(singers, count)]
    for preset in ("one-voice-live", "two-voices-live"):
        delays_ms = []
        for take in takes:
            sent_s = note_ons_s(preset, soxr.resample(take.audio / 20, RATE, LIVE_RATE))
            onsets_s = np.array([t for t in take.starts if not take.pitch[t - 8 : t].any()]) / 100
            delays_ms += list(1000 * (sent_s[np.searchsorted(sent_s, onsets_s)] - onsets_s))
        print_row(f"`{preset}`", *(f"{ms:.0f}" for ms in np.percentile(delays_ms, (50, 90))))


def main():
    parser = corpus_parser(__doc__)
    parser.add_argument("--only", choices=("notes", "harmony", "delay"))
    args = parser.parse_args()
    singers = notes.speakers(args.scratch, True, np.random.default_rng(2))
    if args.only in (None, "notes"):
        note_table(args.corpus, args.scratch)
    if args.only in (None, "harmony"):
        harmony_table(singers, args.files or 5)
    if args.only in (None, "delay"):
        delay_table(singers, args.files or 5)


if __name__ == "__main__":
    main()

"""Notes from singing: their F1, tuning and beat, two singers in harmony, and a live note's delay.

python benchmarks/singing.py CORPUS WORK [--sung FOLDER]

WORK is the folder that the corpus recipe filled. The resynthesised singers are its held-out
speakers, so this needs the `train` extra. FOLDER holds real takes whose notes people have marked:
`<name>.flac`, and `<name>.notes.csv` with a header and the columns onset_s, hz and duration_s.

    onsets    the note starts within 50 ms
    notes     and its key is within 70 cents of the pitch that was sung
    whole     and it ends within 50 ms, or a fifth of its length

The times are those of `Tracks.notes`. Read back from a MIDI file, some onsets that are exactly
50 ms off are rounded out, and the scores are about 0.01 lower.
"""

import itertools
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import mir_eval
import numpy as np
import soundfile as sf
import soxr

import unbraid
from command import corpus_parser, print_heading, print_row
from unbraid.live.performer import NOTE_ON, Performer
from unbraid.presets.recipes import melodies, notes
from unbraid.presets.recipes.corpus import HOP, RATE

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import tunes

PLAIN = {"bends": False, "follow_tuning": False}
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
    tracks = replace(tracks, bands_db=takes.bands_db)
    starts = np.flatnonzero(takes.is_start)
    print_f1s("resynthesised", tracks, starts / 100, takes.sung[starts])


def marked_takes(folder, count):
    """Each take's audio and rate, and the (start, end, hz) of its notes."""
    for path in sorted(folder.glob("*.notes.csv"))[:count]:
        onsets_s, hz, lengths_s = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T
        audio, rate = sf.read(str(path).replace(".notes.csv", ".flac"), dtype="float32")
        yield audio, rate, np.column_stack([onsets_s, onsets_s + lengths_s, hz])


def three_f1s(marked, found):
    """Of onsets, notes and whole notes. Each found note begins with its start, end and key."""
    found, measures = np.reshape([note[:3] for note in found], (-1, 3)), mir_eval.transcription
    sides = marked[:, :2], marked[:, 2], found[:, :2], mir_eval.util.midi_to_hz(found[:, 2])
    return (
        measures.onset_precision_recall_f1(marked[:, :2], found[:, :2])[2],
        *(
            measures.precision_recall_f1_overlap(*sides, pitch_tolerance=70, offset_ratio=ratio)[2]
            for ratio in (None, 0.2)
        ),
    )


def print_means(rows):
    for title, scores in rows.items():
        print_row(title, *(f"{score:.3f}" for score in np.mean(scores, axis=0)))


def keeping_their_key(tracks, flat, speed):
    """The share of the notes whose key is the same in `flat`, or moved as the whole take is."""
    (before,), (after,) = tracks.notes(), flat.notes()
    keys = np.zeros(len(flat.f0_hz) + 2)
    for note in after:
        keys[note.frames] = note.key
    moves = np.array([keys[round(np.mean(note.frames) / speed)] - note.key for note in before])
    return max(np.mean(moves == whole) for whole in (-1, 0, 1))


def real_table(takes):
    tracker, speed = unbraid.PitchTracker("one-voice", bends=False), 2 ** (-0.4 / 12)
    rows, kept = {"`one-voice`": [], "the same, from pitch and level alone": []}, []
    for audio, rate, marked in takes:
        tracks = tracker.track(audio, rate)
        for scores, heard in zip(
            rows.values(), (tracks, replace(tracks, bands_db=None)), strict=True
        ):
            scores.append(three_f1s(marked, heard.with_settings(**PLAIN).notes()[0]))
        flat = tracker.track(soxr.resample(audio, rate * speed, RATE), RATE)
        kept.append(keeping_their_key(tracks, flat, speed))
    print_heading("Real takes, F1", "onsets", "notes", "whole")
    print_means(rows)
    print(f"\nPlayed 40 cents flat, {np.mean(kept):.1%} of the notes keep their key.")


def basic_pitch_notes(audio):
    from basic_pitch import inference

    from peers import _basic_pitch_model

    with tempfile.TemporaryDirectory() as folder:
        sf.write(path := f"{folder}/song.wav", audio, RATE, "FLOAT")
        return inference.predict(path, _basic_pitch_model())[2]


def song_table(takes, corpus):
    rows = {"`melody`": [], "`one-voice`": [], "basic-pitch": []}
    pieces = itertools.cycle(sorted(corpus.glob("eval/music/*.flac")))
    for (audio, rate, marked), piece in zip(takes, pieces, strict=False):
        voice = soxr.resample(audio, rate, RATE)
        music, music_rate = sf.read(piece, dtype="float32", always_2d=True)
        music = np.resize(soxr.resample(music.mean(1), music_rate, RATE), len(voice))
        song = (voice / voice.std() + music / music.std()) / 20
        for preset in ("melody", "one-voice"):
            (found,) = unbraid.PitchTracker(preset, **PLAIN).track(song, RATE).notes()
            rows[f"`{preset}`"].append(three_f1s(marked, found))
        rows["basic-pitch"].append(three_f1s(marked, basic_pitch_notes(song)))
    print_heading("Real takes over music at 0 dB, F1", "onsets", "notes", "whole")
    print_means(rows)


def beat_table(count):
    """The hint is up to 12% from the true tempo."""
    rng, rows = np.random.default_rng(100), {"steady, at the true mean": [], "`follow_tempo`": []}
    for _ in range(count):
        tune = tunes.drifting(rng, timing_s=0.02)
        audio = tunes.played(tune.keys, tune.starts_s, tune.ends_s)
        steady = unbraid.PitchTracker("one-voice", tempo_bpm=tune.tempo_bpm).track(
            audio, tunes.RATE
        )
        hint_bpm = tune.tempo_bpm * rng.uniform(0.88, 1.12)
        followed = steady.with_settings(follow_tempo=True, tempo_bpm=hint_bpm)
        for scores, tracks in zip(rows.values(), (steady, followed), strict=True):
            bar_s = tracks.tempo_map().next_bar_s(tune.starts_s[0] - 0.1)
            scores.append(
                (tunes.on_their_beat(tracks.midi(), tune.beats), bar_s < tune.starts_s[0] + 0.1)
            )
    print_heading("Tunes that drift by 5%", "notes on their beat", "tunes with the right beat one")
    print_means(rows)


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
        lines = [p.keys[np.searchsorted(p.starts[1:], hops, "right")] for p in (low, high)]
        around = np.clip(high.pitch[hops] - lines[1], -0.6, 0.6)
        line = np.convolve(np.pad(lines[0], 3, "edge"), np.ones(7) / 7, "valid") + around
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
    parser.add_argument("--only", choices=("notes", "real", "songs", "beat", "harmony", "delay"))
    parser.add_argument("--sung", type=Path, help="a folder of real takes and their notes")
    args = parser.parse_args()
    singers = notes.speakers(args.scratch, True, np.random.default_rng(2))
    if args.only in (None, "notes"):
        note_table(args.corpus, args.scratch)
    warnings.filterwarnings("ignore", "there is clear pitch")
    if args.sung and args.only in (None, "real"):
        real_table(marked_takes(args.sung, args.files))
    if args.sung and args.only in (None, "songs"):
        song_table(marked_takes(args.sung, args.files), args.corpus)
    if args.only in (None, "beat"):
        beat_table(args.files or 20)
    if args.only in (None, "harmony"):
        harmony_table(singers, args.files or 5)
    if args.only in (None, "delay"):
        delay_table(singers, args.files or 5)


if __name__ == "__main__":
    main()

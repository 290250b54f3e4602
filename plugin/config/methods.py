"""The methods that a preset's tables can name, and the settings class that each stands for.

A class is imported only when a preset asks for it. Its fields are the table's keys.
"""

from importlib import import_module

from unbraid.base.spelling import choose

METHODS = {
    "front_end": {
        "salience": "pitch.salience.front_end.SalienceSettings",
        "templates": "pitch.templates.front_end.TemplatesSettings",
        "correlogram": "pitch.correlogram.front_end.CorrelogramSettings",
    },
    "lanes": {
        "timbre": "lanes.lanes.TimbreLanesSettings",
        "turns": "lanes.turn_lanes.TurnLanesSettings",
    },
    "decoder": {
        "glide": "pitch.decoders.glide.GlideSettings",
        "frame-wise": "pitch.decoders.frame_wise.FrameWiseSettings",
        "junction-tree": "pitch.decoders.junction_tree.JunctionTreeSettings",
        "max-sum": "pitch.decoders.max_sum.MaxSumSettings",
        "single-hmm": "pitch.decoders.single_hmm.SingleHmmSettings",
    },
    "model": {
        "speech-prior": "separation.speech.prior.SpeechPriorSettings",
        "voices": "separation.voices.voice_masks.VoicesSettings",
        "fs-hmm": "separation.fshmm.windowed.WindowedSettings",
        "fs-hmm-online": "separation.fshmm.online.OnlineSettings",
    },
}


def settings_class(table: str, method: str) -> type:
    known = METHODS[table]
    module, _, name = known[choose(method, known, f"{table} method")].rpartition(".")
    found: type = getattr(import_module(f"unbraid.dsp.{module}"), name)
    return found

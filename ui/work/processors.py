"""Operations that check a preset before the window switches to it."""

from pathlib import Path

from unbraid.config.preset import Kind
from unbraid.project.choices import Choice, Description, described, processor

Presets = tuple[Description, Description | None]  # of the pitch and of the stems

# What a recording may be, in words for those who know no preset's name.
TALK = "People talking"
MATERIALS: dict[str, tuple[str, str | None]] = {
    TALK: ("speakers", "speakers"),
    "One singer or speaker": ("one-voice", None),
    "A song's melody": ("melody", None),
    "One voice over music": ("one-voice", "speech-music"),
    "Two voices at once": ("two-voices", "two-voices-music"),
}


def presets_of(pitch: Choice, stems: Choice | None) -> Presets:
    return described("pitch", pitch), described("stems", stems) if stems else None


def presets_for(material: str) -> Presets:
    pitch, stems = MATERIALS[material]
    return presets_of(Choice(pitch), Choice(stems) if stems else None)


def save_preset(kind: Kind, choice: Choice, path: Path) -> Description:
    processor(kind, choice).save_preset(path)
    return described(kind, Choice(str(path)))

"""Hears a recording with the models that find its speakers."""

import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from unbraid.config.preset import SHIPPED
from unbraid.dsp.arrays import Floats
from unbraid.dsp.lanes.turn_lanes import TurnLanesSettings
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.dsp.speakers.diarisation.finder import TurnFinder
from unbraid.dsp.speakers.hearing import section
from unbraid.dsp.speakers.hearing.section import SECTION_S, Section
from unbraid.dsp.speakers.hearing.standard_model import SAME_VOICE, StandardModel
from unbraid.dsp.stream.queue import Queue
from unbraid.files.hub import FOLDER_VARIABLE, NO_MODELS, SEGMENTATION, UnavailableError
from unbraid.files.models import load_graph
from unbraid.files.reading import read_bytes
from unbraid.processors.speakers import Survey, model_file

_LARGEST_MODEL_BYTES = 512 << 20


class Diariser:
    """Making one may fetch a model. It can then be sent to any worker, with all that it needs.

    Attributes:
        models: the name and the checksum or revision of each model that it uses.
        warnings: says if it has to do without a model.
    """

    def __init__(
        self, settings: TrackerSettings, model: str | os.PathLike[str] | None = None
    ) -> None:
        """`model` is a user's own speaker model."""
        assert isinstance(settings.lanes, TurnLanesSettings)
        own = settings.lanes.diariser
        network = own.network or load_graph(SHIPPED / "models/diariser.onnx")
        self._settings, self._same_voice = settings, own.same_voice
        self._models = section.Models(network, settings.lanes.network)
        self.models = {Path(network.name).name: network.checksum}
        self.warnings: tuple[str, ...] = ()
        if model is not None:
            path = model_file(Path(model))
            embedding = StandardModel(read_bytes(path, _LARGEST_MODEL_BYTES), str(path))
            self._models = self._models._replace(embedding=embedding)
            self.models[path.name] = embedding.checksum
            self._same_voice = SAME_VOICE
        if own.segmentation and os.environ.get(FOLDER_VARIABLE) != NO_MODELS:
            try:
                self._models = self._models._replace(segmentation=SEGMENTATION.read())
                self.models[SEGMENTATION.name] = SEGMENTATION.revision
            except UnavailableError as error:
                self.warnings = (
                    f"{error}, so the speakers were found less surely, by the built-in network "
                    "alone: run `unbraid models --fetch` with a network, or name a folder of "
                    "models with --models",
                )

    def sections(self, samples: int, rate: int) -> list[tuple[int, int]]:
        """The samples that each section of a recording needs."""
        spans = (section.span(k, rate) for k in range(max(-(-samples // (SECTION_S * rate)), 1)))
        return [(start, min(stop, samples)) for start, stop in spans]

    def hear(self, audio: Floats, rate: int, index: int) -> Section:
        return section.hear(self._models, audio, rate, index)

    def survey(self, sections: Iterable[Section]) -> Survey:
        finder, checksum = TurnFinder(sections, self._same_voice), self._models.voices.checksum
        return Survey(finder, self._settings, checksum, self.models, self.warnings)

    def listen(self, blocks: Iterable[Floats], rate: int) -> Survey:
        """All the steps, for a recording in (channels, samples) blocks."""
        return self.survey(self._heard(iter(blocks), rate))

    def _heard(self, blocks: Iterator[Floats], rate: int) -> Iterator[Section]:
        queue, first = Queue(next(blocks, np.zeros((1, 0), np.float32)), -1), 0
        for index in itertools.count():
            start, stop = section.span(index, rate)
            queue.drop(start - first)
            while (
                len(queue) < stop - (first := start) and (block := next(blocks, None)) is not None
            ):
                queue.push(block)
            if index and start + len(queue) <= index * SECTION_S * rate:
                return
            yield self.hear(queue.peek(stop - start), rate, index)

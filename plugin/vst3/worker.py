"""The process behind a plugin instance. It answers the module's requests until the host goes.

Installed bundles name this module, and give `main` its arguments.
"""

import os
import sys
import traceback
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from unbraid.base.threads import use_one_thread
from unbraid.dsp.errors import UnbraidError
from unbraid.vst3 import protocol
from unbraid.vst3.controls import HostControls
from unbraid.vst3.protocol import Poll, Verb

if TYPE_CHECKING:
    from unbraid.vst3.channel import Channel
    from unbraid.vst3.instance import Instance

_KEPT_BYTES = 16 << 20
_OUT_OF_DATE = "the plugin was installed by another unbraid: run `unbraid install-plugin` again"


def _answer(channel: "Channel", instance: "Instance", version: int) -> None:
    request, numbers, payload = channel.receive()
    if request.verb == Verb.PROCESS:
        audio, output = channel.audio(request, payload)
        channel.reply_with_audio(output, instance.process(request, numbers, audio, output))
        return
    answer = b""
    match request.verb:
        case Verb.CONFIGURE:
            answer = protocol.LATENCY.pack(instance.configure(request, bytes(payload)))
            if channel.warms_up_on_configure:
                instance.warm_up(request, numbers)
        case Verb.WARM_UP:
            instance.warm_up(request, numbers)
        case Verb.POLL_PANEL:
            poll = Poll.from_bytes(payload) if payload else None
            answer = instance.poll(request, numbers, poll).to_bytes(version)
        case Verb.CLOSE_PANEL:
            instance.close_windows()
        case Verb.GET_TRACKS:
            answer = instance.tracks(request, numbers)
    channel.reply(answer)


def _serve(channel: "Channel", instance: "Instance", version: int = protocol.VERSION) -> None:
    while True:
        try:
            _answer(channel, instance, version)
        except ConnectionError:
            raise
        except UnbraidError as error:
            channel.refuse(str(error))
        except Exception as error:
            traceback.print_exc()
            channel.refuse(f"the plugin's worker failed with {error!r}: please report this")


def _keep_freed_memory() -> None:
    """glibc returns to the system what passes twice the largest block yet freed: see mallopt(3).

    Long blocks of audio would otherwise have their arrays paged in afresh on every call.
    """
    bytes(_KEPT_BYTES // 2)


def main(version: str, fingerprint: str, kind: str, keep_tracks: str, *slots: str) -> None:
    first = int(version) == 1
    if sys.platform != "win32":  # the host's own descriptors, such as its sound card's
        last = protocol.STREAM_DESCRIPTOR if first else protocol.MEMORY_DESCRIPTOR
        os.closerange(last + 1, 1 << 16)
    environment = dict(os.environ)  # for the windows, which may fetch a model as the editor does
    os.environ["HF_HUB_OFFLINE"] = "1"  # a host is waiting, and it may have many workers
    use_one_thread()
    _keep_freed_memory()
    from unbraid.vst3.channel import Channel, FirstChannel
    from unbraid.vst3.instance import Instance

    controls = HostControls("pitch" if kind == "pitch" else "stems", slots)
    controls = controls.as_installed(int(fingerprint))
    channel = (FirstChannel if first else Channel)(len(controls.parameters), kind == "stems")
    with suppress(ConnectionError):
        if int(version) > protocol.VERSION or int(fingerprint) != controls.fingerprint:
            channel.refuse(_OUT_OF_DATE)
            return
        with closing(Instance(controls, keep_tracks == "1", environment)) as instance:
            _serve(channel, instance, int(version))


if __name__ == "__main__":
    main(*sys.argv[1:])

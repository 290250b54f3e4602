"""A window's end of the link to the processor that it shows, which is in its parent process."""

from unbraid.base.parameters import Value
from unbraid.dsp.errors import UnbraidError
from unbraid.editor_link.messages import Changed, Command, Hosted, Update
from unbraid.editor_link.wire import Wire

_FLUSH_S = 1  # how long closing waits for unsent messages


class PanelLink:
    """Call `poll` from a timer, and quit once `closed` is true."""

    hosted: Hosted  # the latest

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._early: list[Update] = self._wire.receive(timeout_s=None)
        if not self._early:
            raise UnbraidError("the plugin did not answer: open its window again")
        greeting = self._early.pop(0)
        assert isinstance(greeting, Hosted)
        self.hosted = greeting

    @classmethod
    def to_parent(cls) -> "PanelLink":
        return cls(Wire.to_parent())

    @property
    def closed(self) -> bool:
        """Whether the plugin has gone, or its host has closed the window."""
        return self._wire.closed

    def poll(self) -> list[Update]:
        """What has arrived since the last call, in order."""
        updates, self._early = self._early + self._wire.receive(), []
        for update in updates:
            if isinstance(update, Hosted):
                self.hosted = update
            elif isinstance(update, Changed):
                self.hosted.values.update(update.values)
        return updates

    def set_values(self, values: dict[str, Value]) -> None:
        """Send the values that differ from the plugin's. Unknown names are ignored."""
        known = self.hosted.values
        if changed := {name: new for name, new in values.items() if known.get(name, new) != new}:
            known.update(changed)
            self.send(Changed(changed))

    def send(self, command: Command) -> None:
        self._wire.send(command)

    def close(self) -> None:
        self._wire.close(_FLUSH_S)

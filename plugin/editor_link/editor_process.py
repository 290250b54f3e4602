"""The plugin's end of the link to one of its windows: the editor, or the compact panel."""

import subprocess
import threading
from dataclasses import replace
from typing import IO

from unbraid.base.launch import python_command
from unbraid.editor_link.messages import (
    NO_TAKE,
    Changed,
    Command,
    Health,
    Hosted,
    Refused,
    Take,
    Update,
)
from unbraid.editor_link.wire import Wire

_LONGEST_BACKLOG = 500  # unread messages, beyond which optional ones are dropped


class EditorProcess:
    """Opens the window, and tells it only what it does not show yet. Nothing here waits."""

    def __init__(
        self, *options: str, stderr: IO[bytes] | None = None, env: dict[str, str] | None = None
    ) -> None:
        command, pipe = python_command("unbraid.ui", *options), subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=stderr, env=env)
        assert self.process.stdout and self.process.stdin
        self._wire = Wire(self.process.stdout, self.process.stdin)
        threading.Thread(target=self.process.wait, daemon=True).start()
        self._shown: Hosted | None = None
        self._states: dict[type, Health | Take] = {Health: Health(), Take: NO_TAKE}

    @property
    def closed(self) -> bool:
        return self._wire.closed

    def show(self, hosted: Hosted) -> None:
        shown, self._shown = self._shown, replace(hosted, values=dict(hosted.values))
        if shown is None or replace(shown, values=hosted.values) != hosted:
            self._wire.send(hosted)
        elif changed := {k: v for k, v in hosted.values.items() if v != shown.values[k]}:
            self._wire.send(Changed(changed))

    def show_state(self, state: Health | Take) -> None:
        if state is not (shown := self._states.get(type(state))) and state != shown:
            self._states[type(state)] = state
            self._wire.send(state)

    def offer(self, update: Update) -> None:
        """Send something that the window can do without."""
        if self._wire.backlog < _LONGEST_BACKLOG:
            self._wire.send(update)

    def commands(self) -> list[Command]:
        """What the user has asked for since the last call."""
        commands: list[Command] = self._wire.receive()
        for command in commands:
            if isinstance(command, Changed) and self._shown:
                shown = self._shown.values
                shown.update({name: new for name, new in command.values.items() if name in shown})
        return commands

    def refuse(self, reason: str) -> None:
        self._wire.send(Refused(reason))
        self._shown = None

    def close(self) -> None:
        """The window quits when it sees the link close."""
        self._wire.close()

"""The one error that users are meant to see."""


class UnbraidError(ValueError):
    """Bad input of any kind. The message is one line, and names the cause and the fix."""

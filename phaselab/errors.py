"""The error that users are meant to read."""


class PhaselabError(ValueError):
    """A problem the user can fix. The command line prints its message without a traceback.

    The message is short, and names the cause and the fix.
    """

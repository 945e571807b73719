"""The error that users are meant to read."""

# An error from a forked worker has its file and line in this attribute, but not its traceback.
RAISED_AT = "raised_at"
# The end of every message about a run that stopped midway.
RESUMES = "The same command resumes from the saved work."


class PhaselabError(ValueError):
    """A problem the user can fix. The command line prints its message without a traceback.

    The message is short, and names the cause and the fix.
    """

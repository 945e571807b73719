"""Put any failure in a short message."""

import errno
import traceback

from phaselab.app.config import CONFIG_ERRORS, explain
from phaselab.errors import RAISED_AT, PhaselabError


def message(error: BaseException) -> str:
    """Name the cause and, where there is one, the fix."""
    if isinstance(error, PhaselabError):
        return str(error)
    if isinstance(error, CONFIG_ERRORS):
        return str(explain(error, []))
    if isinstance(error, MemoryError):
        return "Out of memory. Reduce sampling.samples, kernel.rank or executor.workers."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            "The disk is full. Free some space (see `phaselab cache`) and repeat the command: it "
            "resumes from the work that was saved."
        )
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else f"{error.strerror}."
    frames = traceback.extract_tb(error.__traceback__)
    where = vars(error).get(RAISED_AT) or (frames and (frames[-1].filename, frames[-1].lineno))
    place = f" ({where[0]}, line {where[1]})" if where else ""
    summary = " ".join(str(error).split())[:400]
    return f"{type(error).__name__}: {summary}{place}. Set PHASELAB_DEBUG=1 for the traceback."

"""How what went wrong in a user's reward function is put into words."""
import os
import sys
import traceback


class Fault(Exception):
    """An error whose message is ready for the user."""


def printable(value):
    """As text without lone surrogates, which Casp could not read."""
    return str(value).encode("utf-8", "replace").decode("utf-8")


def shown(value):
    text = repr(value)
    return text if len(text) <= 80 else text[:80] + "..."


def explain(error):
    """Prints the user's part of the traceback, and returns the error in one line."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith("<")]
    if frames:
        print("Traceback (most recent call last):", "".join(traceback.format_list(frames)), sep="\n", file=sys.stderr)
    place = f" ({os.path.basename(frames[-1].filename)}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def variables(error):
    """The local variables of the user's code when it failed, from the innermost call outwards."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for frame in reversed(frames):
        if not frame.f_code.co_filename.startswith("<"):
            yield from list(frame.f_locals.items())

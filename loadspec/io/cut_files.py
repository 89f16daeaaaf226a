"""Errors and warnings for files that are damaged or cut short.

A damaged file is always refused. A file is "cut short" if its end is missing, for example after a power failure. The part
before the cut can be read, if the user asks for that.
"""

from loadspec.base.errors import ReadError
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding


def cut_short(options: ReadOptions, evidence: str) -> Finding:
    """Return the warning for a file that is cut short, or raise an error if the option `partial` is not set.

    `evidence` tells the user how the cut was noticed.
    """
    if not options.partial:
        raise ReadError(
            f"{evidence}: the file is cut short. To read the part that remains, give --partial (`partial=True` in `read`)."
        )
    message = (
        f"The file is cut short: {evidence}. The part that remains was read, and later loads are missing."
    )
    return Finding("cut-file", message, "warning")


def cut_findings(options: ReadOptions, evidence: str, anything_whole: object) -> list[Finding]:
    """Return a list with the warning that the end of a file is missing. The list is empty if `evidence` is "".

    `evidence` says how the missing end was noticed. Raise an error instead if no complete data remain (`anything_whole` is
    false), or if the option `partial` is not set.
    """
    if evidence and not anything_whole:
        raise nothing_whole(evidence)
    return [cut_short(options, evidence)] if evidence else []


def damaged(evidence: str) -> ReadError:
    """Return the error for a fault inside the file. The option --partial does not help with such a fault."""
    return ReadError(f"{evidence}: the file is damaged. Export it again.")


def nothing_whole(evidence: str) -> ReadError:
    """Return the error for a file that lacks so much of its end that nothing can be read, even with the option `partial`."""
    return ReadError(
        f"{evidence}: the file is cut short, and too little remains to read it, even with --partial. Export it again."
    )

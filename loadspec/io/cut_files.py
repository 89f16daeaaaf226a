"""A file that is damaged is refused. One that was cut short may be read as far as it is whole."""

from loadspec.base.errors import ReadError
from loadspec.io.options import ReadOptions
from loadspec.signal.channel import Finding


def cut_short(options: ReadOptions, evidence: str) -> Finding:
    """The warning for a cut file, if `partial` allows it to be read. `evidence` says how the cut shows."""
    if not options.partial:
        raise ReadError(
            f"{evidence}: the file is cut short. To read what is whole, give --partial (`partial=True` in `read`)."
        )
    message = (
        f"The file is cut short: {evidence}. What is whole was read, and the loads after it are missing."
    )
    return Finding("cut-file", message, "warning")


def cut_findings(options: ReadOptions, evidence: str, anything_whole: object) -> list[Finding]:
    """Return the warning for a file that is cut short, or none if there is no `evidence` of a cut."""
    if evidence and not anything_whole:
        raise nothing_whole(evidence)
    return [cut_short(options, evidence)] if evidence else []


def damaged(evidence: str) -> ReadError:
    """Return the error for a fault within the file, which --partial does not pass over."""
    return ReadError(f"{evidence}: the file is damaged. Export it again.")


def nothing_whole(evidence: str) -> ReadError:
    """The error for a cut that leaves nothing to read, with or without `partial`."""
    return ReadError(
        f"{evidence}: the file is cut short, and --partial finds nothing whole in it. Export it again."
    )

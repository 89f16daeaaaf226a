"""DBC files, read through cantools, and which of their messages describes a frame."""

import logging
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from loadspec.base.errors import ReadError
from loadspec.base.words import listing
from loadspec.io.formats.can_frames import Frames
from loadspec.io.formats.can_signals import Message, reading_of
from loadspec.io.formats.text.decoding import text_blocks
from loadspec.io.options import split_database
from loadspec.signal.channel import Finding

_FIRST_BROADCAST = 240  # from this PDU format on, the next byte is part of the PGN and no address
_EXTENDED = 2**31  # the flag of a 29-bit identifier
_OF_A_MESSAGE = re.compile(
    r'(\s*(?:BO_|VAL_|SIG_\w+|SG_MUL_VAL_|BO_TX_BU_|BA_\s+"\w+"\s+(?:BO|SG)_)\s+)(\d+)'
)


def group_number(identifier: int) -> int:
    """J1939's PGN: the identifier without priority and addresses."""
    number = identifier >> 8 & 0x3FFFF
    return number if number >> 8 & 0xFF >= _FIRST_BROADCAST else number & 0x3FF00


class Database:
    """One file's messages. `bus` is empty unless it is tied to one."""

    def __init__(self, given: str) -> None:
        self.bus, self.file = split_database(given)
        self.by_identifier: dict[tuple[int, bool], list[Message]] = {}
        self.by_group: dict[int, list[Message]] = {}
        content, self.unreadable = _load(self.file)
        all_j1939 = "j1939" in _protocol(content).casefold()
        for own in content.messages:
            is_j1939 = own.is_extended_frame and (all_j1939 or own.protocol == "j1939")
            message = Message(own, self.file, is_j1939)
            self.by_identifier.setdefault((own.frame_id, own.is_extended_frame), []).append(message)
            if message.j1939:
                self.by_group.setdefault(group_number(own.frame_id), []).append(message)


def _load(file: str) -> tuple[Any, list[int]]:
    """Return the database, and the identifiers of any messages that had to be left out of it."""
    import cantools

    def parsed(kept: Collection[int | None]) -> Any:
        own = "\n".join(line for owner, line in statements if owner is None or owner in kept)
        return cantools.database.load_string(own, "dbc", strict=False)

    def odd_ones(suspects: list[int]) -> list[int]:
        with suppress(*errors):
            parsed(set(suspects))
            return []
        half = len(suspects) // 2
        return odd_ones(suspects[:half]) + odd_ones(suspects[half:]) if half else suspects

    logging.getLogger("cantools").setLevel(logging.ERROR)
    errors = (OSError, ValueError, cantools.database.UnsupportedDatabaseFormatError)
    try:
        text = "".join(text_blocks(Path(file).expanduser()))
        with suppress(*errors):
            return cantools.database.load_string(text, "dbc", strict=False), []
        statements = list(_statements(text))
        parsed(())  # If this fails, no single message is at fault.
        every = {owner for owner, _ in statements if owner is not None}
        odd = odd_ones(sorted(every))
        return parsed(every - set(odd)), [own & ~_EXTENDED for own in odd]
    except errors as error:
        cause = getattr(error, "strerror", None) or " ".join(str(error).split())[:160]
        raise ReadError(f"the DBC {file} cannot be read: {cause}") from None


def _statements(text: str) -> Iterator[tuple[int | None, str]]:
    """Yield each line but the comments, with the message that it describes. A long identifier gets its flag."""
    owner = None
    for line in re.sub(r'(?ms)^\s*CM_ .*?"\s*;[ \t]*$', "", text).split("\n"):
        if found := _OF_A_MESSAGE.match(line):
            owner = int(found[2]) | _EXTENDED * (int(found[2]) > 0x7FF)
            line = f"{found[1]}{owner}{line[found.end() :]}"
        elif re.match(r"\s*(?!SG_ )[A-Z]+_\w*[ :]", line):
            owner = None
        yield owner, line


def _protocol(content: Any) -> str:
    if content.dbc is None:
        return ""
    if stated := (content.dbc.attributes or {}).get("ProtocolType"):
        return str(stated.value)
    definition = (content.dbc.attribute_definitions or {}).get("ProtocolType")
    return str(definition.default_value) if definition else ""


class Catalogue:
    """The databases of one log. On its own bus, a tied database goes before those that are not tied."""

    def __init__(self, databases: Sequence[Database], frames: Frames, buses: Sequence[int]) -> None:
        self.findings: list[Finding] = []
        self._frames = frames
        self._untied = [own for own in databases if not own.bus]
        self._tied: dict[int, list[Database]] = {bus: [] for bus in buses}
        for own in databases:
            if own.bus:
                self._tie(own)

    def _tie(self, database: Database) -> None:
        frames, wanted = self._frames, database.bus
        named = [bus for bus in self._tied if frames.interfaces.get(bus, "").casefold() == wanted.casefold()]
        numbered = [bus for bus in self._tied if wanted.isdecimal() and bus == int(wanted)]
        if found := numbered or named:
            self._tied[found[0]].append(database)
            return
        buses = listing([self._title(bus) for bus in self._tied])
        if not frames.interfaces and not wanted.isdecimal():
            # Linux's can1 is the second bus, and Vector's CAN1 the first.
            raise ReadError(
                f"{database.file} is tied to {wanted!r}, but this log only numbers its buses: it has {buses}. "
                f"Give the number, as in --dbc {next(iter(self._tied))}={database.file}."
            )
        message = f"{database.file} was not used: it is tied to bus {wanted}, and the log has only {buses}."
        self.findings.append(Finding("absent-bus", message, "warning"))

    def _title(self, bus: int) -> str:
        name, interface = self._frames.bus_name(bus), self._frames.interfaces.get(bus)
        return f"bus {name}" + (f" ({interface})" if interface not in (None, name) else "")

    def message(self, bus: int, identifier: int, extended: bool) -> Message | None:
        """The description of these frames: by their very identifier, or else by its PGN."""
        for databases in (self._tied[bus], self._untied):
            if exact := [m for own in databases for m in own.by_identifier.get((identifier, extended), [])]:
                return _agreed(exact) or self._refuse(exact, bus, identifier)
            for own in (own for own in databases if identifier in own.unreadable):
                message = f"Frames {identifier:X} were passed over, because {own.file} has an error in their message."
                self.findings.append(Finding("unread-channels", message, "warning"))
                return None
            similar = [m for own in databases for m in own.by_group.get(group_number(identifier), [])]
            if extended and similar:
                return self._by_group(similar, bus, identifier)
        return None

    def _by_group(self, similar: list[Message], bus: int, identifier: int) -> Message | None:
        # A maker's own PGN means something else from each source address, which is the lowest byte.
        similar = [m for m in similar if (m.definition.frame_id ^ identifier) & 0xFF == 0] or similar
        if agreed := _agreed(similar):
            return agreed
        if len({m.file for m in similar}) > 1:
            self._refuse(similar, bus, identifier)
        message = (
            f"Frames {identifier:X} on {self._title(bus)} were passed over: {similar[0].file} describes their PGN "
            "in several ways, and none of them is for their source address."
        )
        self.findings.append(Finding("unclear-message", message, "warning"))
        return None

    def _refuse(self, messages: list[Message], bus: int, identifier: int) -> NoReturn:
        files, place = list(dict.fromkeys(m.file for m in messages)), f"{identifier:X} on {self._title(bus)}"
        if len(files) == 1:
            raise ReadError(
                f"the DBC {files[0]} describes message {place} in two ways. Delete the wrong one."
            )
        tie = self._frames.interfaces.get(bus, bus)
        raise ReadError(
            f"the DBCs {listing(files)} disagree on message {place}. Leave one out, or tie each to its own bus, "
            f"as in --dbc {tie}={files[0]}."
        )


def _agreed(messages: list[Message]) -> Message | None:
    """The fullest description, if the others say nothing else. An extract for one node may lack signals."""
    if len(messages) == 1:
        return messages[0]
    fullest = max(messages, key=lambda own: len(own.definition.signals))
    return fullest if all(reading_of(own) <= reading_of(fullest) for own in messages) else None

"""Read DBC files with the library cantools, and find the message definition that describes a CAN frame.

A DBC file is a CAN database. For each message, it says which bits contain which signal, and how they are scaled.
"""

import logging
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from loadspec.base.errors import ReadError
from loadspec.base.words import listing
from loadspec.io.formats.can_frames import Frames
from loadspec.io.formats.can_signals import Message, decoding_rules
from loadspec.io.formats.text.decoding import text_blocks
from loadspec.io.options import split_database
from loadspec.signal.channel import Finding

# From this PDU format on, the next byte is part of the PGN and is not a destination address.
_FIRST_BROADCAST = 240
_EXTENDED = 2**31  # A DBC file sets this bit to mark a 29-bit identifier.
_MESSAGE_STATEMENT = re.compile(
    r'(\s*(?:BO_|VAL_|SIG_\w+|SG_MUL_VAL_|BO_TX_BU_|BA_\s+"\w+"\s+(?:BO|SG)_)\s+)(\d+)'
)


def group_number(identifier: int) -> int:
    """Return the parameter group number (PGN) of a CAN identifier in the standard SAE J1939.

    The PGN says what a message contains. It is the identifier without its priority and addresses.
    """
    number = identifier >> 8 & 0x3FFFF
    return number if number >> 8 & 0xFF >= _FIRST_BROADCAST else number & 0x3FF00


class Database:
    """The message definitions of one CAN database (DBC file).

    `bus` is the bus for which the user gave the file, as in 'can1=body.dbc'. It is "" if the file applies to all buses.
    """

    def __init__(self, given: str) -> None:
        self.bus, self.file = split_database(given)
        self.by_identifier: dict[tuple[int, bool], list[Message]] = {}
        self.by_group: dict[int, list[Message]] = {}
        content, self.unreadable = _load(self.file)
        all_j1939 = "j1939" in _protocol(content).casefold()
        for definition in content.messages:
            extended = definition.is_extended_frame
            is_j1939 = extended and (all_j1939 or definition.protocol == "j1939")
            message = Message(definition, self.file, is_j1939)
            self.by_identifier.setdefault((definition.frame_id, extended), []).append(message)
            if message.j1939:
                self.by_group.setdefault(group_number(definition.frame_id), []).append(message)


def _load(file: str) -> tuple[Any, list[int]]:
    """Return the parsed DBC file, and the identifiers of the messages that were left out because cantools cannot parse them."""
    import cantools

    def parsed(kept: Collection[int | None]) -> Any:
        kept_text = "\n".join(line for owner, line in statements if owner is None or owner in kept)
        return cantools.database.load_string(kept_text, "dbc", strict=False)

    def faulty_among(suspects: list[int]) -> list[int]:
        """Return the message identifiers among `suspects` that cantools cannot parse. They are found by halving the list."""
        with suppress(*errors):
            parsed(set(suspects))
            return []
        half = len(suspects) // 2
        return faulty_among(suspects[:half]) + faulty_among(suspects[half:]) if half else suspects

    logging.getLogger("cantools").setLevel(logging.ERROR)
    errors = (OSError, ValueError, cantools.database.UnsupportedDatabaseFormatError)
    try:
        text = "".join(text_blocks(Path(file).expanduser()))
        with suppress(*errors):
            return cantools.database.load_string(text, "dbc", strict=False), []
        statements = list(_statements(text))
        parsed(())  # If this fails, no single message is at fault.
        owners = {owner for owner, _ in statements if owner is not None}
        faulty = faulty_among(sorted(owners))
        return parsed(owners - set(faulty)), [identifier & ~_EXTENDED for identifier in faulty]
    except errors as error:
        cause = getattr(error, "strerror", None) or " ".join(str(error).split())[:160]
        raise ReadError(f"the DBC file {file} cannot be read: {cause}") from None


def _statements(text: str) -> Iterator[tuple[int | None, str]]:
    """Yield each line of a DBC file with the identifier of the message that it belongs to, or with None.

    Comments are left out. In an identifier of more than 11 bits, the bit that marks a 29-bit identifier is set, in case the
    file lacks it.
    """
    owner = None
    for line in re.sub(r'(?ms)^\s*CM_ .*?"\s*;[ \t]*$', "", text).split("\n"):
        if found := _MESSAGE_STATEMENT.match(line):
            owner = int(found[2]) | _EXTENDED * (int(found[2]) > 0x7FF)
            line = f"{found[1]}{owner}{line[found.end() :]}"
        elif re.match(r"\s*(?!SG_ )[A-Z]+_\w*[ :]", line):
            owner = None
        yield owner, line


def _protocol(content: Any) -> str:
    """Return the attribute ProtocolType of a DBC file, or its default value, or ""."""
    if content.dbc is None:
        return ""
    if stated := (content.dbc.attributes or {}).get("ProtocolType"):
        return str(stated.value)
    definition = (content.dbc.attribute_definitions or {}).get("ProtocolType")
    return str(definition.default_value) if definition else ""


class MessageLookup:
    """The DBC files of one log, which are searched for the message that describes a frame.

    A file that the user gave for one bus, as in 'can1=body.dbc', is searched before the files that apply to all buses.
    """

    def __init__(self, databases: Sequence[Database], frames: Frames, buses: Sequence[int]) -> None:
        self.findings: list[Finding] = []
        self._frames = frames
        self._untied = [database for database in databases if not database.bus]
        self._tied: dict[int, list[Database]] = {bus: [] for bus in buses}
        for database in databases:
            if database.bus:
                self._tie(database)

    def _tie(self, database: Database) -> None:
        """Assign a DBC file to the bus that the user named for it. Warn if the log has no such bus."""
        frames, wanted = self._frames, database.bus
        named = [bus for bus in self._tied if frames.interfaces.get(bus, "").casefold() == wanted.casefold()]
        numbered = [bus for bus in self._tied if wanted.isdecimal() and bus == int(wanted)]
        if found := numbered or named:
            self._tied[found[0]].append(database)
            return
        buses = listing([self._title(bus) for bus in self._tied])
        if not frames.interfaces and not wanted.isdecimal():
            # A name is ambiguous here: can1 is the second bus on Linux, but CAN1 is the first bus in Vector's tools.
            raise ReadError(
                f"{database.file} was given for the bus {wanted!r}, but this log only numbers its buses: it has {buses}. "
                f"Give the number, as in --dbc {next(iter(self._tied))}={database.file}."
            )
        message = (
            f"{database.file} was not used. It was given for bus {wanted}, but the log has only {buses}."
        )
        self.findings.append(Finding("absent-bus", message, "warning"))

    def _title(self, bus: int) -> str:
        name, interface = self._frames.bus_name(bus), self._frames.interfaces.get(bus)
        return f"bus {name}" + (f" ({interface})" if interface not in (None, name) else "")

    def message(self, bus: int, identifier: int, extended: bool) -> Message | None:
        """Return the definition in the DBC files for CAN frames with this identifier, or None.

        A definition with exactly this identifier is preferred. The second choice is one with the same J1939 parameter group
        number (PGN), which ignores the priority and the addresses in the identifier.
        """
        for databases in (self._tied[bus], self._untied):
            if exact := [m for dbc in databases for m in dbc.by_identifier.get((identifier, extended), [])]:
                return _agreed(exact) or self._refuse(exact, bus, identifier)
            if dbc := next((dbc for dbc in databases if identifier in dbc.unreadable), None):
                message = f"CAN message {identifier:X} was skipped. Correct the error in its definition in {dbc.file}."
                self.findings.append(Finding("unread-channels", message, "warning"))
                return None
            similar = [m for dbc in databases for m in dbc.by_group.get(group_number(identifier), [])]
            if extended and similar:
                return self._by_group(similar, bus, identifier)
        return None

    def _by_group(self, similar: list[Message], bus: int, identifier: int) -> Message | None:
        """Choose among the message definitions that have the same J1939 parameter group number (PGN) as a CAN frame.

        A definition for the frame's source address is preferred. If the remaining definitions contradict each other, warn
        and return None if they are in one DBC file, and raise an error if they are in several.
        """
        # A proprietary PGN can mean something different for each source address, which is the identifier's lowest byte.
        similar = [m for m in similar if (m.definition.frame_id ^ identifier) & 0xFF == 0] or similar
        if agreed := _agreed(similar):
            return agreed
        if len({m.file for m in similar}) > 1:
            self._refuse(similar, bus, identifier)
        message = (
            f"CAN message {identifier:X} on {self._title(bus)} was skipped. {similar[0].file} has conflicting definitions "
            "for its J1939 parameter group (PGN). Add a definition with exactly this identifier."
        )
        self.findings.append(Finding("unclear-message", message, "warning"))
        return None

    def _refuse(self, messages: list[Message], bus: int, identifier: int) -> NoReturn:
        """Raise the error for a frame that the DBC files describe in conflicting ways."""
        files, place = list(dict.fromkeys(m.file for m in messages)), f"{identifier:X} on {self._title(bus)}"
        if len(files) == 1:
            raise ReadError(
                f"the DBC file {files[0]} defines the CAN message {place} in two ways. Delete the wrong definition."
            )
        tie = self._frames.interfaces.get(bus, bus)
        raise ReadError(
            f"the DBC files {listing(files)} disagree on message {place}. Leave one file out, or name the bus of each, "
            f"as in --dbc {tie}={files[0]}."
        )


def _agreed(messages: list[Message]) -> Message | None:
    """Return the definition of a CAN message that has the most signals, or None if another definition contradicts it.

    Missing signals are no contradiction, because a DBC file that was made for one control unit may lack some.
    """
    if len(messages) == 1:
        return messages[0]
    fullest = max(messages, key=lambda other: len(other.definition.signals))
    return fullest if all(decoding_rules(other) <= decoding_rules(fullest) for other in messages) else None

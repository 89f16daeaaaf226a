"""Read numbers that occupy only certain bits in a row of bytes. Such a group of bits is called a bit field.

An example is a 12-bit signal in a CAN frame, or in a row of an MDF file.
"""

from typing import Literal

import numpy as np

Coding = Literal["unsigned", "signed", "float"]
MOST_BITS = 64


def bytes_spanned(shift: int, bits: int) -> int:
    """Return how many bytes a number of `bits` bits touches, if it starts `shift` bits above the lowest bit of a byte."""
    return (shift + bits + 7) // 8


def cut_out(
    rows: np.ndarray, first: int, shift: int, bits: int, coding: Coding, big_endian: bool
) -> np.ndarray:
    """Return an array with one number from each row of bytes. The number occupies the same bits in every row.

    The bytes from column `first` on are read as one integer. The wanted number is `bits` bits long and starts `shift` bits
    above the lowest bit of that integer.
    """
    width = bytes_spanned(shift, bits)
    field = rows[:, first : first + width]
    if shift == 0 and bits in (8, 16, 32, 64):
        letter = {"unsigned": "u", "signed": "i", "float": "f"}[coding]
        return field.view(f"{'>' if big_endian else '<'}{letter}{width}")[:, 0].astype(f"{letter}{width}")
    if big_endian:
        field = field[:, ::-1]
    number = field[:, 0].astype(np.uint64) >> np.uint64(shift)
    for byte in range(1, width):
        number |= field[:, byte].astype(np.uint64) << np.uint64(8 * byte - shift)
    # Shifting the field to the top and back down removes the bits above it, and extends the sign of a signed field.
    spare = MOST_BITS - bits
    number <<= np.uint64(spare)
    if coding == "signed":
        return number.view(np.int64) >> spare
    number >>= np.uint64(spare)
    return number.astype(f"u{bits // 8}").view(f"f{bits // 8}") if coding == "float" else number

"""Decodes the raw data of a run log; docs/run-log.md gives the layout."""
from __future__ import annotations

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
_HAS_DETECTOR_CODES = 2
_HAS_VOLTAGES = 4


class Chunk(NamedTuple):
    scans: Integers
    ramp_codes: Integers
    detector_codes: Integers
    photon_ticks: Integers
    voltages_V: Floats  # Of a list or bins, in place of ramp_codes.


def _numbers(data: bytes) -> Integers:
    """Seven bits to the byte, lowest first; the top bit says that more follow."""
    octets = np.frombuffer(data, np.uint8)
    if octets.size == 0 or octets[-1] >= 0x80:
        raise ValueError("it ends within a number")
    ends = np.flatnonzero(octets < 0x80) + 1
    lengths = np.diff(ends, prepend=0)
    starts = ends - lengths
    places = np.arange(octets.size) - np.repeat(starts, lengths)
    return np.add.reduceat((octets & 0x7F).astype(np.int64) << 7 * places, starts)


def _codes(folded: Integers) -> Integers:
    codes: Integers = np.cumsum((folded >> 1) ^ -(folded & 1)).astype(np.int32).astype(np.int64)
    return codes


def _voltages(folded: Integers) -> Floats:
    halves = (folded.view(np.uint64) >> np.uint64(1)).view(np.int64)
    voltages_V: Floats = np.cumsum(halves ^ -(folded & 1)).view(np.float64)
    return voltages_V


def decode(data: bytes) -> Chunk:
    """Raises ValueError, with the cause, if the chunk is damaged."""
    if zlib.crc32(data[:-4]).to_bytes(4, "little") != data[-4:]:
        raise ValueError("its checksum is wrong")
    numbers = _numbers(data[:-4])
    flags, first_scan, scan_count, photon_count = map(int, numbers[:4])
    detector_count = scan_count if flags & _HAS_DETECTOR_CODES else 0
    if numbers.size != 4 + scan_count + detector_count + photon_count:
        raise ValueError("its data do not match its header")
    ramp, detector, ticks = np.split(numbers[4:], [scan_count, scan_count + detector_count])
    ramp, voltages = np.split(ramp, [0 if flags & _HAS_VOLTAGES else scan_count])
    return Chunk(np.arange(first_scan, first_scan + scan_count), _codes(ramp), _codes(detector),
                 np.cumsum(ticks), _voltages(voltages))

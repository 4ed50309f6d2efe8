"""The host's side of the protocol: ask until an intact answer comes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import serial

from ...netlist import InputError
from .plan import Plan
from .protocol import CHECKSUM_BYTES, FLAG, HEADER_BYTES, MOST_TRIALS, VERSION, framed, unframed

ATTEMPTS = 24  # in a row, before the board is given up
_LONGEST_TIMEOUT = 3600


class Port(Protocol):
    """What the link uses of a pyserial port."""

    @property
    def port(self) -> str | None: ...
    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...


class LinkError(InputError):
    """The board cannot be reached, or is not the one that was expected."""


def check_port(name: str, timeout: float) -> None:
    if "://" in name:
        raise InputError(
            f"--port {name} is a URL, and outvote opens only local serial ports. "
            "Give a device such as /dev/ttyUSB1 or COM4, or sim."
        )
    if not 0 < timeout <= _LONGEST_TIMEOUT:
        raise InputError(
            f"--timeout must be above 0 and at most {_LONGEST_TIMEOUT} seconds, not {timeout:g}."
        )


def open_port(name: str, baud: int, timeout: float) -> serial.Serial:
    try:
        port = serial.Serial(name, baud, timeout=timeout, write_timeout=max(timeout, 2), exclusive=True)
    except (OSError, ValueError) as error:
        raise LinkError(
            f"Cannot open the serial port {name}: {error}. Check the cable, your right to use the port, and that no "
            "other program has it. 'python -m serial.tools.list_ports' lists ports; --port sim needs no board."
        ) from None
    # An FTDI bridge otherwise holds each short reply back for 16 ms. Other ports and systems have no such setting.
    with suppress(AttributeError, NotImplementedError, ValueError):
        port.set_low_latency_mode(True)  # pyright: ignore[reportAttributeAccessIssue]
    return port


class Link:
    """Requests change nothing on the board, so repeating one is always safe. ``retries`` counts the repeats."""

    def __init__(self, port: Port, plan: Plan) -> None:
        self._port, self._identity, self._layouts = port, plan.identity, plan.layouts
        self._tag, self._batch = 0, MOST_TRIALS
        self.retries = 0

    def trials(self, count: int, **fields: int) -> bytes:
        """The records of the first of these trials: at least one, and the more, the cleaner the line has been."""
        noise = 0
        for _ in range(ATTEMPTS):
            asked, self._tag = min(count, self._batch), (self._tag + 1) % 256
            with self._guarded():
                self._port.write(framed(self._layouts.pack(tag=self._tag, count=asked, **fields)))
                records, heard = self._reply(asked * self._layouts.record_bytes)
            if records is not None:
                self._batch = min(self._batch + self._batch // 4 + 1, MOST_TRIALS)
                return records
            self._batch, self.retries, noise = max(asked // 4, 1), self.retries + 1, noise + heard
        if noise:
            raise LinkError(
                f"{self._port.port} sent {noise:,} bytes, but no intact reply to {ATTEMPTS} requests in a row. "
                "Check the cable, and that the board holds this emulator; or build it with a lower --baud."
            )
        raise LinkError(
            f"Timeout: {self._port.port} did not answer {ATTEMPTS} requests in a row. Check the cable and the "
            "port, and that the board holds this emulator; on a slow link, raise --timeout."
        )

    def _reply(self, length: int) -> tuple[bytes | None, int]:
        """The records, unless silence comes first, and how many bytes were heard.

        It listens on after a damaged frame: to ask again while the board speaks would damage the next one.
        """
        longest = 2 * (HEADER_BYTES + MOST_TRIALS * self._layouts.record_bytes + CHECKSUM_BYTES + 1)
        pending, heard = b"", 0
        while heard < 2 * longest and (data := self._port.read(max(self._port.in_waiting, 1))):
            closed, flag, pending = (pending + data).rpartition(bytes([FLAG]))
            heard += len(data)
            for payload in unframed(closed + flag):
                if payload and self._answers(payload) and len(payload) == HEADER_BYTES + length:
                    return payload[HEADER_BYTES:], heard
        return None, heard

    def _answers(self, payload: bytes) -> bool:
        if len(payload) < HEADER_BYTES:
            return False
        version, identity, tag = payload[0], payload[1 : HEADER_BYTES - 1], payload[HEADER_BYTES - 1]
        if (version, identity) != (VERSION, self._identity):
            raise LinkError(
                f"Wrong bitstream: the board on {self._port.port} holds emulator {identity.hex()} (protocol "
                f"{version}), and this run folder is for {self._identity.hex()} (protocol {VERSION}). "
                "Load this folder's bitstream, or give the folder that the board's was built in."
            )
        return tag == self._tag

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:  # pyserial's own errors are among these
            raise LinkError(f"Lost the connection to {self._port.port}: {error}. Check the cable.") from None

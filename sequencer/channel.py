"""A two-way stream of frames between a member and a sequencer: over TCP, or in one process."""

import asyncio
import os
import ssl
from collections import deque
from typing import Final, Protocol

from privity.protocol.wire import Malformed

# Beyond this many unsent bytes, a channel is congested.
_HIGH_WATER_BYTES: Final = 4 << 20
# Lets a reader take in one go all that arrived while it was busy.
READ_BUFFER_BYTES: Final = 1 << 20


class Channel(Protocol):
    """A closed channel ignores `send`, and raises `OSError` from `receive` and `drain`."""

    @property
    def congested(self) -> bool: ...

    def send(self, frame: bytes) -> None: ...

    async def drain(self) -> None:
        """Wait until the channel is not congested."""

    async def receive(self, max_bytes: int) -> bytes: ...

    def close(self) -> None: ...


class StreamChannel:
    """Each frame follows its size, in four bytes."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        writer.transport.set_write_buffer_limits(_HIGH_WATER_BYTES)

    @property
    def congested(self) -> bool:
        return self._writer.transport.get_write_buffer_size() > _HIGH_WATER_BYTES

    def send(self, frame: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(len(frame).to_bytes(4) + frame)

    async def drain(self) -> None:
        await self._writer.drain()

    async def receive(self, max_bytes: int) -> bytes:
        try:
            size = int.from_bytes(await self._reader.readexactly(4))
            _check_size(size, max_bytes)
            return await self._reader.readexactly(size)
        except asyncio.IncompleteReadError:
            raise ConnectionResetError("the peer closed the connection") from None

    def close(self) -> None:
        # A peer that has stopped reading would keep a gentle close waiting for ever.
        if not self._writer.is_closing() and self._writer.transport.get_write_buffer_size():
            self._writer.transport.abort()
        self._writer.close()


class _Pipe:
    def __init__(self) -> None:
        self.frames: deque[bytes] = deque()
        self.size = 0
        self.closed = False
        self.readable = asyncio.Event()
        self.writable = asyncio.Event()


class LocalChannel:
    def __init__(self, incoming: _Pipe, outgoing: _Pipe) -> None:
        self._incoming = incoming
        self._outgoing = outgoing

    @classmethod
    def pair(cls) -> tuple["LocalChannel", "LocalChannel"]:
        there, back = _Pipe(), _Pipe()
        return cls(back, there), cls(there, back)

    @property
    def congested(self) -> bool:
        return self._outgoing.size > _HIGH_WATER_BYTES

    def send(self, frame: bytes) -> None:
        pipe = self._outgoing
        if not pipe.closed:
            pipe.frames.append(frame)
            pipe.size += len(frame)
            pipe.readable.set()

    async def drain(self) -> None:
        pipe = self._outgoing
        while self.congested and not pipe.closed:
            pipe.writable.clear()
            await pipe.writable.wait()
        if pipe.closed:
            raise ConnectionResetError("the peer closed the connection")

    async def receive(self, max_bytes: int) -> bytes:
        pipe = self._incoming
        while not pipe.frames:
            if pipe.closed:
                raise ConnectionResetError("the peer closed the connection")
            pipe.readable.clear()
            await pipe.readable.wait()
        frame = pipe.frames.popleft()
        pipe.size -= len(frame)
        pipe.writable.set()
        _check_size(len(frame), max_bytes)
        return frame

    def close(self) -> None:
        for pipe in (self._incoming, self._outgoing):
            pipe.closed = True
            pipe.readable.set()
            pipe.writable.set()


def cause_of(error: Exception) -> str:
    """Why a connection failed, without the noise of the layers that it passed."""
    match error:
        case ssl.SSLCertVerificationError():
            return f"its certificate is refused: {error.verify_message}"
        case ssl.SSLError():
            return f"the TLS handshake failed: {(error.reason or '').replace('_', ' ').lower()}"
        case OSError(errno=int(number)) if number > 0:
            return os.strerror(number)
        case TimeoutError():
            return str(error) or "no answer in time"
    return str(error) or "the connection was closed"


def _check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise Malformed(f"a frame is over the limit of {max_bytes} bytes")

"""The transport that uses grpcio. No other module imports that."""

import re
import threading
from queue import SimpleQueue
from typing import Any

import grpc

from z4._transport import UNAVAILABLE, Connection, End, Headers, Listener, Start

_OPTIONS = [
    # A task with the largest payload, result and history has about 5.3 MB.
    ("grpc.max_receive_message_length", 8 << 20),
    # A new channel then shares no connection, and so no back-off, with one that has failed.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
]

# gRPC tells only in these words that it has had no connection on which to send a call.
_NOT_SENT = re.compile(
    "failed to connect to all addresses|DNS resolution failed|errors resolving", re.IGNORECASE
)

# gRPC gives the status UNKNOWN or INTERNAL to some broken connections, and to a proxy's reset.
_BROKEN = re.compile("Stream removed|Received RST_STREAM")


class GrpcTransport:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        # This never connects. It starts gRPC now, and keeps it from stopping between connections.
        self._anchor = grpc.insecure_channel("unix:unused")
        self._channels: dict[int, Any] = {}
        self._calls: dict[int, Any] = {}
        self._outgoing: dict[int, SimpleQueue[bytes | None]] = {}

    def start(self, call: int, start: Start) -> None:
        channel = self._channel(start.connection)
        if start.request is not None:
            rpc = self._calls[call] = channel.unary_unary(start.path).future(
                start.request, timeout=start.timeout, metadata=start.headers
            )
            rpc.add_done_callback(lambda done: self._answered(call, done))
        else:
            outgoing = self._outgoing[call] = SimpleQueue()
            rpc = self._calls[call] = channel.stream_stream(start.path)(
                iter(outgoing.get, None), metadata=start.headers
            )
            threading.Thread(
                target=self._read, args=(call, rpc), name="z4-stream", daemon=True
            ).start()

    def send(self, call: int, message: bytes | None) -> None:
        if outgoing := self._outgoing.get(call):
            outgoing.put(message)

    def cancel(self, call: int) -> None:
        if rpc := self._calls.get(call):
            rpc.cancel()

    def close(self, connection: Connection) -> None:
        if channel := self._channels.pop(connection.number, None):
            channel.close()

    def _channel(self, connection: Connection) -> Any:
        number, address, trust = connection
        if number not in self._channels:
            target = f"dns:///{address}"
            self._channels[number] = (
                grpc.insecure_channel(target, _OPTIONS)
                if trust is None
                else grpc.secure_channel(
                    target, grpc.ssl_channel_credentials(trust or None), _OPTIONS
                )
            )
        return self._channels[number]

    def _read(self, call: int, rpc: Any) -> None:
        try:
            headers = dict(rpc.initial_metadata() or ())
            self._listener(call, Headers(int(headers.get("z4-version", 0))))
            for message in rpc:
                self._listener(call, message)
        except grpc.RpcError:
            pass
        self._outgoing.pop(call).put(None)
        self._end(call, rpc, b"")

    def _answered(self, call: int, rpc: Any) -> None:
        self._end(call, rpc, rpc.result() if rpc.code() == grpc.StatusCode.OK else b"")

    def _end(self, call: int, rpc: Any, answer: bytes) -> None:
        del self._calls[call]
        status, message = rpc.code().value[0], rpc.details() or ""
        if _BROKEN.match(message):
            status = UNAVAILABLE
        # A call that was cancelled here gets no trailers.
        trailers = () if rpc.cancelled() else rpc.trailing_metadata() or ()
        outcome = dict(trailers).get("z4-outcome")
        rejected = outcome == "rejected" or (outcome is None and bool(_NOT_SENT.match(message)))
        self._listener(call, End(status, message, rejected, answer))

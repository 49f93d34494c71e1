"""Pushes three tasks and works them off. The argument is a peer's host:port."""

import queue
import sys

import grpc
from z4.queue_pb2 import Ack, Nack, PushTaskRequest, PushTaskResponse, Task, TaskReference

channel = grpc.insecure_channel(sys.argv[1])
push = channel.unary_unary("/z4.Queue/Push", PushTaskRequest.SerializeToString, PushTaskResponse.FromString)
pull = channel.stream_stream("/z4.Queue/Pull", Ack.SerializeToString, Task.FromString)

for name in ("ada", "bo", "cy"):
    push(PushTaskRequest(queue="emails", payload=f"{name}@example.com".encode()))

acks = queue.Queue()
sent = 0
for task in pull(iter(acks.get, None), metadata=[("queue", "emails"), ("max-in-flight", "1")]):
    reference = TaskReference(queue=task.queue, task_id=task.id)
    try:
        print("sent to", task.payload.decode())
        acks.put(Ack(reference=reference))
        sent += 1
    except Exception as error:
        acks.put(Ack(reference=reference, lease=task.lease, nack=Nack(error=str(error))))
    if sent == 3:
        acks.put(None)  # A half-close: the loop ends once the acks are committed.

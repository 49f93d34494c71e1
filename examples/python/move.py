"""Moves a queue's tasks to another cluster, until it is stopped. Arguments: from, to, queue."""

import queue
import sys

import grpc
from z4.queue_pb2 import Ack, PushTaskRequest, PushTaskResponse, Task, TaskReference

old, new, name = grpc.insecure_channel(sys.argv[1]), grpc.insecure_channel(sys.argv[2]), sys.argv[3]
take = old.stream_stream("/z4.Queue/Pull", Ack.SerializeToString, Task.FromString)
give = new.unary_unary("/z4.Queue/Push", PushTaskRequest.SerializeToString, PushTaskResponse.FromString)

acks = queue.Queue()
for task in take(iter(acks.get, None), metadata=[("queue", name)]):
    give(PushTaskRequest(queue=name, payload=task.payload, metadata=task.metadata, dedup_key=task.id))
    acks.put(Ack(reference=TaskReference(queue=name, task_id=task.id)))

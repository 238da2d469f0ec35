"""Speaks net.CorruptNetwork as Flow's client does: both streams at once, with no waiting."""

import queue
import sys

import grpc
from google.protobuf.empty_pb2 import Empty
from net import network_pb2_grpc

with grpc.insecure_channel(sys.argv[1], [("grpc.enable_http_proxy", 0)]) as channel:
    node = network_pb2_grpc.CorruptNetworkStub(channel)
    outbox = queue.Queue()
    observed = node.ConnectAttacker(Empty())
    dictating = node.ProcessAttackerMessage.future(iter(outbox.get, None))
    for _, message in zip(range(2), observed):
        part = message.Egress if message.HasField("Egress") else message.Ingress
        part.Payload = part.Payload.replace(b"true", b"fake")
        outbox.put(message)
    outbox.put(None)
    dictating.result(timeout=60)

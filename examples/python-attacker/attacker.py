"""An attacker in Python: it rewrites one message that leaves a corrupt node, and one that arrives.

The runner starts it, and names the nodes and the token on the first line of standard input.
"""

import json
import os
import queue
import sys
import threading
import traceback

import cbor2
import grpc
from turncoat import attacker_pb2, attacker_pb2_grpc


def with_text(payload: bytes, text: str) -> bytes:
    """A payload is one code byte, and then the message's fields as CBOR."""
    fields = cbor2.loads(payload[1:])
    return payload[:1] + cbor2.dumps({**fields, "text": text}, canonical=True)


def control(address: str, token: str) -> None:
    """Registers at one node, and answers all that it shows until it stops."""
    outbox = queue.Queue()
    lies = {"egress": "forged on the way out", "ingress": "forged on the way in"}
    last_id = 0
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)]

    with grpc.insecure_channel(address, options) as channel:
        link = attacker_pb2_grpc.AttackerLinkStub(channel)
        metadata = [("authorization", f"Bearer {token}")]
        for batch in link.Attack(iter(outbox.get, None), metadata=metadata):
            if batch.HasField("welcome"):
                greeting = batch.welcome.codes["greeting"]
            for reply in batch.replies:
                if reply.HasField("refusal"):
                    raise RuntimeError(f"{reply.refusal.reason}: {reply.refusal.detail}")
            if not batch.observations:
                continue

            # The node shows only so much that has not been reported as handled.
            answer = attacker_pb2.AttackerBatch(handled=len(batch.observations))
            for seen in batch.observations:
                direction = "egress" if seen.HasField("egress") else "ingress"
                message = getattr(seen, direction)
                if message.payload[0] == greeting and direction in lies:
                    message.payload = with_text(message.payload, lies.pop(direction))
                # What is not dictated back is dropped.
                last_id += 1
                answer.dictations.add(id=last_id, **{direction: message})
            outbox.put(answer)


def control_or_exit(address: str, token: str) -> None:
    try:
        control(address, token)
    except Exception:
        # An attacker that exits early makes the run an error, which a dead thread would not.
        traceback.print_exc()
        os._exit(1)


def main() -> None:
    init = json.loads(sys.stdin.readline())
    for node in init["nodes"]:
        arguments = (node["address"], init["token"])
        threading.Thread(target=control_or_exit, args=arguments, daemon=True).start()
    # Standard input closes when the run is over.
    sys.stdin.read()


if __name__ == "__main__":
    main()

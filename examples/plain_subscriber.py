"""Print a decoder's predictions, with nothing but pyzmq.

python plain_subscriber.py [ADDR]
"""

import json
import signal
import sys

import zmq

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C without a traceback

socket = zmq.Context().socket(zmq.SUB)
socket.subscribe("prediction")
socket.subscribe("status")
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555")

state = None
while state != "stopped":
    topic, payload = socket.recv_multipart()
    message = json.loads(payload)
    if topic == b"prediction":
        print(message["mode"], message["trial"], message["p_primed"], message["reason"], flush=True)
    elif message["state"] != state:
        state = message["state"]
        print("the decoder is", state, flush=True)

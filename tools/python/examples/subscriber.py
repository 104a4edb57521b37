"""Prints each run's result. Usage: subscriber.py [PUBLISH_ENDPOINT]"""
import sys

import tpar

endpoint = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5560"
with tpar.Subscriber("run.end", endpoint=endpoint) as subscriber:
    for _, result in subscriber:
        print(result["run"], result["status"], result["temperature_K"],
              *tpar.shot_warnings(result), flush=True)

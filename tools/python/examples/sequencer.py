"""Names three shots, and waits for the result of each. Usage: sequencer.py [CONTROL_ENDPOINT]"""
import sys
import time

import tpar

control = tpar.Control(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5561")
control.arm()
for step in range(3):
    shot_id = f"{time.strftime('%Y%m%d-%H%M%S')}-{step}"
    # Here a real sequencer makes and cools the plasma.
    control.next(shot_id, note=f"cooling step {step}", length="1cm")
    # And here it starts the ramp.
    result = control.wait(shot_id, timeout_s=60)
    if not result["stored"]:
        sys.exit(f"{shot_id} is not safely stored; stopping before another is lost")
    print(result["shot_id"], result["status"], result["temperature_K"], *tpar.shot_warnings(result))

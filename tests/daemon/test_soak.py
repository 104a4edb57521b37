"""Ten thousand runs, flat out."""
import os
import sqlite3

from live import FAST

RUNS = 10000


def test_all_are_stored_and_nothing_grows(start):
    daemon = start({**FAST, "sim.radius": "0.1mm", "sim.temperature": "4K", "daemon.quiet": "yes",
                    "log.patience": "60s"})
    subscriber = daemon.arm()
    samples = []
    for tenth in range(10):
        assert all(each["stored"] for each in subscriber.results(RUNS // 10))
        subscriber.seen.clear()
        samples.append((daemon.memory_bytes(), len(os.listdir(f"/proc/{daemon.process.pid}/fd")),
                        os.path.getsize(f"{daemon.db}-wal")))
    daemon.stop()
    print("memory, descriptors and WAL:", samples)

    memory, descriptors, wal = zip(*samples)
    assert max(memory) < memory[0] + 4e6 and max(memory) < 100e6
    assert max(descriptors) <= descriptors[0]
    assert max(wal) < wal[0] + 2e6
    with sqlite3.connect(daemon.db) as log:
        assert log.execute("SELECT count(*) FROM runs JOIN results USING (run) WHERE run <= ? AND "
                           "state = 'complete' AND raw_data = 'whole'",
                           [RUNS]).fetchone() == (RUNS,)
    daemon.db.unlink()

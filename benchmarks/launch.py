"""Run a command, and print its seconds, peak memory and exit status.

A child's peak counts what its parent held at the fork, so the parent has to be as small as this.
"""

import os
import sys
import time

if __name__ == "__main__":
    quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_RDWR, 0) for stream in (0, 1)]
    began = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
    mebibytes = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    print(time.perf_counter() - began, mebibytes, os.waitstatus_to_exitcode(status))

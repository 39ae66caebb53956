"""Run a command, and print its exit status, seconds, peak MiB and CPU seconds.

It is a small process of its own, since a child's peak memory starts from its parent's.
"""

import os
import subprocess
import sys
import time

start = time.perf_counter()
process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(process.pid, 0)
memory_mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(os.waitstatus_to_exitcode(status), time.perf_counter() - start, memory_mib, usage.ru_utime + usage.ru_stime)

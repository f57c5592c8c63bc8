"""slow_links.py COUNT DELAY_MS: joins the devices toN and farN by links with a delay.

Not every kernel has netem.
"""

import contextlib
import fcntl
import os
import select
import struct
import sys
import time
from collections import deque

TUNSETIFF, TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


def tap(name):
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH", name.encode(), TAP_WITHOUT_HEADER))
    return device


other_end, delay, frames = {}, float(sys.argv[2]) / 1000, deque()
for n in range(1, int(sys.argv[1]) + 1):
    near, far = tap(f"to{n}"), tap(f"far{n}")
    other_end |= {near: far, far: near}
while True:
    wait = max(frames[0][0] - time.monotonic(), 0) if frames else None
    for device in select.select(other_end, [], [], wait)[0]:
        frames.append((time.monotonic() + delay, other_end[device], os.read(device, 2**16)))
    while frames and frames[0][0] <= time.monotonic():
        with contextlib.suppress(OSError):  # The link is down.
            os.write(*frames.popleft()[1:])

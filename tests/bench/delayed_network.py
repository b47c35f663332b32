"""Network namespaces that are joined by links with a delay. It needs root and iproute2.

Each namespace has a TUN device, and a thread passes packets between those, so the kernel needs no `netem`. None is
linked to the machine's own network.
"""

import fcntl
import os
import select
import struct
import subprocess
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x1, 0x1000
MTU = 65000
PREFIX = f"cegstat{os.getpid()}"


def address(number: int) -> str:
    return f"10.78.0.{number + 1}"


def namespace(host: str) -> str:
    return f"{PREFIX}-{host}"


def ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


def relay(devices: list[int], delay: float, stop: threading.Event) -> None:
    """Hands each packet to the device whose number is the last byte of its address, less one, after `delay` seconds."""
    under_way: deque[tuple[float, bytes]] = deque()
    while not stop.is_set():
        patience = max(0.0, under_way[0][0] - time.monotonic()) if under_way else 0.1
        for device in select.select(devices, [], [], patience)[0]:
            under_way.append((time.monotonic() + delay, os.read(device, MTU)))
        while under_way and under_way[0][0] <= time.monotonic():
            packet = under_way.popleft()[1]
            if packet[0] >> 4 == 4 and 1 <= packet[19] <= len(devices):
                os.write(devices[packet[19] - 1], packet)


@contextmanager
def network(hosts: int, delay: float) -> Iterator[None]:
    """So many hosts, between any two of which a packet takes `delay` seconds."""
    with ExitStack() as cleanup:
        devices = []
        for number in range(hosts):
            name, link = namespace(address(number)), f"ceg{os.getpid()}-{number}"
            ip(f"netns add {name}")
            cleanup.callback(ip, f"netns del {name}")
            devices.append(os.open("/dev/net/tun", os.O_RDWR))
            cleanup.callback(os.close, devices[-1])
            fcntl.ioctl(devices[-1], TUNSETIFF, struct.pack("16sH22x", link.encode(), IFF_TUN | IFF_NO_PI))
            ip(f"link set {link} netns {name}")
            ip(f"-n {name} addr add {address(number)}/24 dev {link}")
            ip(f"-n {name} link set {link} mtu {MTU} txqueuelen 10000 up")
            ip(f"-n {name} link set lo up")
        stop = threading.Event()
        thread = threading.Thread(target=relay, args=(devices, delay, stop))
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(stop.set)
        yield

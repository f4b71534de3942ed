"""What every harness process starts with: frames to and from Casp, and the loss of its privileges."""
import json
import os
import resource
import signal
import site
import sys

MAX_FRAME = 256 << 20
settings = json.loads(sys.argv[2])


class Channel:
    """Frames of a letter, a four-byte length and that many bytes. Unbuffered, so that select() tells the truth."""

    def __init__(self, source, sink):
        self.source = source
        self.sink = sink

    def send(self, kind, data=b""):
        rest = memoryview(frame(kind, data))
        while rest:
            rest = rest[os.write(self.sink, rest):]

    def receive(self):
        header = self._read(5)
        return chr(header[0]), self._read(int.from_bytes(header[1:], "little"))

    def _read(self, count):
        data = bytearray()
        while len(data) < count:
            part = os.read(self.source, min(count - len(data), 1 << 16))
            if not part:
                raise EOFError
            data += part
        return data


def frame(kind, data):
    if isinstance(data, str):
        data = data.encode("utf-8", "replace")
    return kind.encode() + len(data).to_bytes(4, "little") + data


def connect():
    """Moves the pipes to Casp off standard input and output, where a stray print would corrupt them."""
    channel = Channel(os.dup(0), os.dup(1))
    silence(0, 1)
    sys.path[:] = settings["path"]
    sys.argv[:] = ["solution.py"]
    site.setquit()
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    # Process 1 of a sandbox receives only the signals that it has handlers for.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    user = settings["user"]
    if user:
        os.setgroups([])
        os.setgid(user)
        os.setuid(user)
    return channel


def silence(*descriptors):
    null = os.open(os.devnull, os.O_RDWR)
    for descriptor in descriptors:
        os.dup2(null, descriptor)
    os.close(null)


def restrict():
    """Sets limits that this process and its children cannot raise again."""
    limits = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_FSIZE: settings["output"],
        resource.RLIMIT_NOFILE: 64,
    }
    if sys.platform == "linux":
        limits[resource.RLIMIT_AS] = settings["memory"]
        limits[resource.RLIMIT_STACK] = 120 << 20
    if settings["sandboxed"]:
        limits[resource.RLIMIT_NPROC] = settings["kernel_tasks"]
    for kind, value in limits.items():
        ceiling = resource.getrlimit(kind)[1]
        value = value if ceiling == resource.RLIM_INFINITY else min(value, ceiling)
        resource.setrlimit(kind, (value, value))


def describe(error):
    if isinstance(error, MemoryError):
        return "memory limit exceeded"
    text = str(error)[:200]
    return type(error).__name__ + (": " + text if text else "")

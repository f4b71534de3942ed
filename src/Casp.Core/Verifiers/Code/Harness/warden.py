"""Process 1 of a solution's sandbox. Forks the solution, holds it to its limits, and never sees an expected value.

From Casp: P the program; I an input to run it on; M a message for it as a module; T seconds for later messages.
To Casp: K ready; E the error, then O the output, of a run; M the module's reply; S why the solution was stopped.
"""
import gc
import json
import os
import select
import signal
import sys

import casp_host as host
import casp_runner as runner
from casp_host import settings
from casp_meter import INTERVAL, Meter


class Stopped(Exception):
    """The solution passed a limit or ended too early."""


def scratch_file(data=b""):
    if hasattr(os, "memfd_create"):
        file = open(os.memfd_create("casp"), "w+b")
    else:
        import tempfile
        file = tempfile.TemporaryFile()
    file.write(data)
    file.seek(0)
    return file


class Child:
    """One process of the solution. Its input and output are files, which programs may seek in and measure."""

    def __init__(self, casp, stdin, total_seconds):
        self.casp = casp
        self.output = scratch_file()
        self.received = bytearray()
        self.status = None
        requests, self.requests = os.pipe()
        self.replies, replies = os.pipe()
        with scratch_file(stdin) as file:
            self.pid = os.fork()
            if self.pid == 0:
                os.dup2(file.fileno(), 0)
                os.dup2(self.output.fileno(), 1)
        if self.pid == 0:
            self._become_solution()
            self.channel = host.Channel(requests, replies)
            return
        os.close(requests)
        os.close(replies)
        os.set_blocking(self.requests, False)
        self.meter = Meter(self.pid, total_seconds)

    def _become_solution(self):
        os.setsid()
        host.silence(2)
        for descriptor in (self.casp.source, self.casp.sink, self.requests, self.replies):
            os.close(descriptor)
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        host.restrict()
        sys.stdin = sys.__stdin__ = open(0, encoding="utf-8", closefd=False)
        sys.stdout = sys.__stdout__ = open(1, "w", encoding="utf-8", closefd=False)

    def run(self, seconds):
        """Waits for the program to end, and returns its error and its output."""
        self.meter.start_test(seconds)
        pause = 0.0002
        while not self._ended():
            if not self._pump(b"")[1]:
                select.select([], [], [], pause)
                pause = min(2 * pause, INTERVAL)
        self._kill_all()
        self._pump(b"", 0)
        if os.WIFSIGNALED(self.status) or os.fstat(self.output.fileno()).st_size >= settings["output"]:
            raise Stopped(self._cause_of_death())
        self.output.seek(0)
        return self.received[5:1000], self.output.read(settings["output"])

    def ask(self, message, seconds):
        self.meter.start_test(seconds)
        unsent = memoryview(host.frame("M", message))
        while True:
            before = len(self.received)
            unsent, is_open = self._pump(unsent)
            end = 5 + int.from_bytes(self.received[1:5], "little")
            if len(self.received) >= end:
                reply = self.received[5:end]
                del self.received[:end]
                return reply
            if len(self.received) == before and self._ended():
                raise Stopped(self._cause_of_death())
            if not is_open:
                select.select([], [], [], 0.001)

    def check_limits(self):
        breach = self.meter.breach()
        if breach:
            raise Stopped(breach)

    def close(self):
        self._kill_all()
        self.output.close()
        os.close(self.requests)
        os.close(self.replies)

    def _pump(self, unsent, timeout=INTERVAL):
        """Moves some bytes each way. Returns what is left to send, and whether the child's pipe is still open."""
        self.check_limits()
        readable, writable, _ = select.select(
            [self.replies, self.casp.source], [self.requests] if unsent else [], [], timeout)
        if self.casp.source in readable:
            # Casp says nothing while it waits, so it has gone.
            raise Stopped("abandoned")
        if writable:
            try:
                unsent = unsent[os.write(self.requests, unsent):]
            except (BrokenPipeError, BlockingIOError):
                pass
        if not readable:
            return unsent, True
        data = os.read(self.replies, 1 << 16)
        self.received += data
        if len(self.received) > host.MAX_FRAME:
            raise Stopped("output limit exceeded")
        return unsent, bool(data)

    def _ended(self):
        if self.status is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            self.status = status if pid else None
        return self.status is not None

    def _cause_of_death(self):
        if os.fstat(self.output.fileno()).st_size >= settings["output"]:
            return "output limit exceeded"
        if not os.WIFSIGNALED(self.status):
            return "exited before the tests ended"
        number = os.WTERMSIG(self.status)
        return "output limit exceeded" if number == signal.SIGXFSZ else "killed by signal %d" % number

    def _kill_all(self):
        # For process 1 of a sandbox, -1 means the rest of that sandbox.
        targets = [-1] if settings["sandboxed"] and os.getpid() == 1 else [-self.pid]
        for target in targets + ([self.pid] if self.status is None else []):
            try:
                os.kill(target, signal.SIGKILL)
            except (ProcessLookupError, PermissionError):
                pass
        try:
            while True:
                os.wait()
        except ChildProcessError:
            self.status = self.status or 0


def forbid_tracing():
    """Keeps a solution out of this process's memory and pipes. A change of user has the same effect."""
    if settings["sandboxed"] and not settings["user"]:
        import ctypes
        set_dumpable = 4
        if ctypes.CDLL(None).prctl(set_dumpable, 0, 0, 0, 0) != 0:
            raise OSError("prctl failed")


def serve_module(casp, program, kind, data):
    child = Child(casp, b"", program["total_seconds"] or float("inf"))
    if child.pid == 0:
        runner.serve(program, child.channel)
    seconds = settings["seconds"]
    try:
        while True:
            if kind == "T":
                seconds = float(data)
            else:
                casp.send("M", child.ask(data, seconds))
            while not select.select([casp.source], [], [], INTERVAL)[0]:
                # A thread of the solution may go on between calls.
                child.meter.start_test(seconds)
                child.check_limits()
            kind, data = casp.receive()
    finally:
        child.close()


def run_program(casp, program, stdin):
    child = Child(casp, stdin, float("inf"))
    if child.pid == 0:
        runner.run(program, child.channel)
    try:
        error, output = child.run(settings["seconds"])
    finally:
        child.close()
    casp.send("E", error)
    casp.send("O", output)


def main():
    casp = host.connect()
    forbid_tracing()
    casp.send("K")
    program = json.loads(casp.receive()[1])
    runner.prepare(program)
    # The collector would otherwise touch, and so copy, every page in every child.
    gc.freeze()
    try:
        while True:
            kind, data = casp.receive()
            if kind == "I":
                run_program(casp, program, data)
            else:
                serve_module(casp, program, kind, data)
    except EOFError:
        os._exit(0)
    except Stopped as reason:
        casp.send("S", str(reason))
        # Casp may be in the middle of a request, and must be able to finish writing it.
        while os.read(casp.source, 1 << 16):
            pass
        os._exit(0)

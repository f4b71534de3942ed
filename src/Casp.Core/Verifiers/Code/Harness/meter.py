"""Measures a solution from outside its process."""
import os
import time

from casp_host import settings

TICKS_A_SECOND = os.sysconf("SC_CLK_TCK")
PAGE = os.sysconf("SC_PAGE_SIZE")
INTERVAL = 0.02
# Columns of /proc/PID/stat, counted from the one after the name.
STATE, TIMES, THREADS, RESIDENT = 0, slice(11, 15), 17, 21


def status(path):
    try:
        with open("/proc/%s/stat" % path, "rb") as file:
            return file.read().rpartition(b")")[2].split()
    except OSError:
        return []


def wants_to_run(process):
    try:
        threads = os.listdir("/proc/%s/task" % process)
    except OSError:
        return False
    return any(status("%s/task/%s" % (process, thread))[:1] in ([b"R"], [b"D"]) for thread in threads)


class Meter:
    """Charges CPU time and time asleep, but not time spent waiting for a core: load does not change a verdict."""

    def __init__(self, child, total_seconds):
        self.child = child
        self.total_seconds = total_seconds
        self.cpu = 0
        self.total = 0
        self.reaped = sum(os.times()[2:4])
        self.looked = time.monotonic()
        self.start_test(0)

    def start_test(self, seconds):
        self.seconds = seconds
        self.spent = 0
        self.started = time.monotonic()

    def breach(self):
        """The limit that has been passed, if any."""
        now = time.monotonic()
        if now - self.looked < INTERVAL:
            return None
        elapsed = now - max(self.looked, self.started)
        self.looked = now
        processes = self._processes()
        rows = [row for row in map(status, processes) if row]
        cpu = sum(int(ticks) for row in rows for ticks in row[TIMES]) / TICKS_A_SECOND
        cpu += sum(os.times()[2:4]) - self.reaped
        charge = max(0, cpu - self.cpu)
        self.cpu = cpu
        if not charge and not any(map(wants_to_run, processes)):
            # After a longer gap it was this process that had no core, and the solution may be waiting for it.
            charge = min(elapsed, 2 * INTERVAL)
        self.spent += charge
        self.total += charge
        if self.spent > self.seconds or self.total > self.total_seconds or now - self.started > 30 + 20 * self.seconds:
            return "time limit exceeded"
        if sum(int(row[RESIDENT]) for row in rows) * PAGE + self._files() > settings["memory"]:
            return "memory limit exceeded"
        if sum(int(row[THREADS]) for row in rows) > settings["tasks"]:
            return "process limit exceeded"
        return None

    def _processes(self):
        if settings["sandboxed"]:
            return [name for name in os.listdir("/proc") if name.isdigit() and name != "1"]
        return [self.child]

    @staticmethod
    def _files():
        """A sandbox's writable folders are held in memory."""
        folders = map(os.statvfs, ("/tmp", "/dev/shm") if settings["sandboxed"] else ())
        return sum((folder.f_blocks - folder.f_bfree) * folder.f_frsize for folder in folders)

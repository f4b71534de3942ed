"""Calls a user's functions for Casp: one JSON line in, one JSON line out.

The first line holds the sources of some modules, and a setup. The last module's serve() answers that line and the rest.
"""
import asyncio
import atexit
import json
import os
import signal
import sys
import types


def install(modules):
    for name, source in modules:
        # A name in angle brackets keeps a module out of the tracebacks that the user sees.
        sys.modules[name] = types.ModuleType(name)
        exec(compile(source, f"<{name}>", "exec"), vars(sys.modules[name]))


def main():
    # It is for Casp to end this process, also after Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    # The exchange with Casp moves to private descriptors, so that the functions and their children may print.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def reply(**fields):
        print(json.dumps(fields), file=replies, flush=True)

    first = json.loads(requests.readline())
    install(first["modules"])
    sys.path.insert(0, os.getcwd())
    sys.argv = sys.argv[:1]

    # A client that is made while its file is imported may ask for the loop that it will run in.
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    atexit.register(loop.close)
    sys.modules[first["modules"][-1][0]].serve(first["setup"], map(json.loads, requests), reply, loop)


main()

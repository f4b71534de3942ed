"""Calls a user's reward functions for Casp: one JSON line in, one JSON line out.

The first line holds the sources of the modules beside this one, and names the functions. Each later one holds a batch
of responses.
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

    setup = json.loads(requests.readline())
    install(setup["modules"])
    from reward_faults import Fault, printable
    from reward_function import Function
    from reward_scoring import score

    sys.path.insert(0, os.getcwd())
    sys.argv = sys.argv[:1]

    # A client that is made while its file is imported may ask for the loop that it will run in.
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    atexit.register(loop.close)
    try:
        functions = [Function(term) for term in setup["functions"]]
    except Fault as fault:
        reply(error=printable(fault))
        return
    reply(reads=[sorted(function.reads) for function in functions])
    for line in requests:
        try:
            scorings = score(functions, json.loads(line), loop, setup.get("threads"))
        except Fault as fault:
            reply(error=printable(fault))
        else:
            reply(results=[each.results for each in scorings],
                  warnings=[warning for each in scorings for warning in each.log.warnings])


main()

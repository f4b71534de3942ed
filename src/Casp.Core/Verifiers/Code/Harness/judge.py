"""Holds the expected values and makes the decision, in a sandbox where no model code runs.

From Casp: J the job; M the solution's reply.
To Casp: K ready; M and T for the solution's warden; V the verdict; B why the tests are unusable.
"""
import json
import signal

import casp_host as host
from casp_remote import Solution


def main():
    casp = host.connect()
    host.restrict()
    casp.send("K")
    job = json.loads(casp.receive()[1])
    solution = Solution(casp)
    if job["script"]:
        import casp_asserts as tests
        import random
        # Tests that draw their inputs give the same verdict every time.
        random.seed(0)
        # A solution can keep its tests busy for ever, for instance with an endless generator.
        signal.signal(signal.SIGPROF, lambda *_: solution.conclude(False, "time limit exceeded"))
        signal.setitimer(signal.ITIMER_PROF, job["total_seconds"])
        host.silence(2)
    else:
        import casp_calls as tests
    tests.judge(job, solution)

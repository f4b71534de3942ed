"""Has every reward function score a batch, and checks what each gives."""
import asyncio
import inspect
import itertools
import math
import time
from concurrent.futures import ThreadPoolExecutor

import reward_keywords
from reward_faults import Fault, explain, printable, shown, variables
from reward_function import KEYWORDS, TRL, VERL, VERL_BATCH, Function, is_about_keywords
from reward_retries import Retries


def number(value):
    """As in TRL, NaN means the same as None. Raises ValueError for what is no finite number."""
    if value is None:
        return None
    if isinstance(value, (str, bytes)) or not hasattr(value, "__float__"):
        raise ValueError(value)
    try:
        result = float(value)
    except (TypeError, OverflowError, RuntimeError):
        raise ValueError(value) from None
    if math.isinf(result):
        raise ValueError(value)
    return None if math.isnan(result) else result


class Scoring:
    """One function's work on one batch. That is one call, or for verl's plain form one call for each response."""

    def __init__(self, function, batch):
        self.function, self.convention, self.batch = function, function.convention, batch
        self.responses = batch["responses"]
        self.problems = [batch["problems"][response["problem"]] for response in self.responses]
        self.results = [{"numbers": {}, "texts": {}, "columns": {}} for _ in self.responses]
        self.log = reward_keywords.Log(function.name)
        self.calls = self.keywords()
        self.returned = []

        # The first exception, and the number of the call that raised it.
        self.error, self.failed_call = None, None

    def keywords(self):
        if self.convention == TRL:
            return [reward_keywords.of_trl(self.batch, self.problems, self.log)]
        rows = [reward_keywords.of_verl(self.batch, *pair) for pair in zip(self.problems, self.responses)]
        if self.convention == VERL_BATCH:
            return [dict(zip(KEYWORDS[VERL_BATCH], map(list, zip(*rows))))]
        return [dict(zip(KEYWORDS[VERL], row)) for row in rows]

    def start(self, threads):
        """Calls the function. What an async one returns has yet to be awaited."""
        began, computed = time.monotonic(), time.process_time()
        try:
            self.call_each(threads)
        except BaseException as error:
            self.error, self.failed_call = error, len(self.returned)
        if threads is None:
            self.suggest_threads(time.monotonic() - began, time.process_time() - computed)

    def call_each(self, threads):
        """Threads are used only on request, because a time limit by signal.alarm works only in the main one."""
        if (threads or 1) == 1 or len(self.calls) == 1:
            for call in range(len(self.calls)):
                self.returned.append(self.call(call))
            return
        with ThreadPoolExecutor(threads) as pool:
            for value in pool.map(self.call, range(len(self.calls))):
                self.returned.append(value)

    def call(self, call):
        for done in itertools.count():
            try:
                return self.function.call(self.calls[call])
            except Exception as error:
                time.sleep(self.wait_or_raise(error, done))

    async def awaited(self, call):
        for done in itertools.count():
            try:
                return await (self.returned[call] if done == 0 else self.function.call(self.calls[call]))
            except Exception as error:
                await asyncio.sleep(self.wait_or_raise(error, done))

    def wait_or_raise(self, error, done):
        wait = self.function.retries.wait_after(error, done)
        if wait is None:
            raise error
        if self.convention == TRL:
            # What the failed call has logged must not count twice.
            self.log = reward_keywords.Log(self.function.name)
            self.calls = self.keywords()
        return wait

    def suggest_threads(self, seconds, busy_seconds):
        if len(self.calls) > 1 and seconds > max(2, 0.05 * len(self.calls), 10 * busy_seconds):
            self.log.warnings.append({
                "subject": printable(f"{self.function.name} waits"),
                "text": printable(f"The reward function {self.function.name} mostly waits, and is called for one "
                                  "response at a time. If threads may call it, set reward.concurrency=32.")})

    async def settle(self, call):
        try:
            self.returned[call] = await self.awaited(call)
        except BaseException as error:
            if self.error is None:
                self.error, self.failed_call = error, call

    def shows_another_form(self):
        """Whether the function has turned out to be what its signature did not show, and must be called again."""
        if self.error is not None:
            return self.function.adapts_to(self.error)
        if callable(self.returned[0]) and not self.function.is_made:
            self.function.make()
            return True
        self.function.untried = []
        return False

    def finish(self):
        if self.error is not None:
            raise self.fault(self.error, self.failed_call)
        try:
            values = self.returned if self.convention == VERL else self.one_each(self.returned[0])
            for index, value in enumerate(values):
                self.read(value, index)
        except BaseException as error:
            # A generator runs the user's code only now.
            raise self.fault(error, None) from None
        self.log.add_to(self.results)
        self.function.retries.has_worked = True

    def one_each(self, values):
        is_list = hasattr(values, "__iter__") and not isinstance(values, (str, dict)) and getattr(values, "ndim", 1) > 0
        values = list(values) if is_list else values
        if not is_list or len(values) != len(self.responses):
            got = f"{len(values)} values" if is_list else shown(values)
            raise Fault(f"The reward function {self.function.name} gave {got} for {len(self.responses)} responses. "
                        "It must give a list with one value for each.")
        return values

    def read(self, value, index):
        gave = f"The reward function {self.function.name} gave"
        if isinstance(value, dict):
            if "score" not in value:
                raise Fault(f"{gave} a dictionary without 'score', {shown(value)}, for {self.response(index)}.")
            self.unpack(value, self.results[index])
            value = value["score"]
        try:
            self.results[index]["reward"] = number(value)
        except ValueError:
            raise Fault(f"{gave} {shown(value)}. It must give a finite number, a boolean or None. "
                        f"That was for {self.response(index)}.") from None

    @staticmethod
    def unpack(values, result):
        """verl's dictionary holds the reward under "score", and anything else to log."""
        for key, item in values.items():
            if key == "score":
                continue
            try:
                if number(item) is not None:
                    result["numbers"][printable(key)] = number(item)
            except ValueError:
                result["texts"][printable(key)] = printable(item)

    def response(self, index):
        return f"the response {shown(self.responses[index]['text'])} to {self.problems[index]['label']}"

    def fault(self, error, call):
        if isinstance(error, Fault):
            return error
        message = f"The reward function {self.function.name} failed. {explain(error)}."
        if self.convention == VERL and call is not None:
            return Fault(f"{message} That was for {self.response(call)}.")
        message += self.response_in_hand(error)
        if isinstance(error, (TypeError, AttributeError)) and self.convention == TRL:
            given, other = ("text", "messages") if isinstance(self.problems[0]["prompt"], str) else ("messages", "text")
            message += f" It was given completions as {given}; if it expects {other}, set reward.completions={other}."
        return Fault(message)

    def response_in_hand(self, error):
        """A function that fails in a loop over the batch still has the response at fault in a variable."""
        given = self.calls[0].get(self.convention, [])
        for name, value in variables(error):
            held = [index for index, (each, response) in enumerate(zip(given, self.responses))
                    if value is each or value is response["text"]]

            # Python keeps one copy of the shortest texts, so those may stand for several responses.
            if len({self.responses[index]["problem"] for index in held}) == 1:
                return f" Its variable {name} held {self.response(held[0])}."
        return ""


def score(functions, batch, loop, threads):
    scorings = attempt(functions, batch, loop, threads)
    for index, first in enumerate(scorings):
        scoring = first
        while scoring.shows_another_form():
            scoring = attempt([scoring.function], batch, loop, threads)[0]

        # If no convention suits the function, the likeliest one's error says the most.
        if first.error is not None and is_about_keywords(scoring.error):
            scoring = first
        scoring.finish()
        scorings[index] = scoring
    return scorings


def attempt(functions, batch, loop, threads):
    scorings = [Scoring(function, batch) for function in functions]

    # Ordinary functions run outside the event loop, since they may start one of their own.
    for scoring in scorings:
        scoring.start(threads)
    loop.run_until_complete(settle(scorings))
    return scorings


async def settle(scorings):
    await asyncio.gather(*(scoring.settle(call) for scoring in scorings
                           for call, value in enumerate(scoring.returned) if inspect.isawaitable(value)))


def serve(setup, requests, reply, loop):
    """The setup names the functions, and each request is a batch of responses."""
    try:
        functions = [Function(term) for term in setup["functions"]]
    except Fault as fault:
        reply(error=printable(fault))
        return
    for function in functions:
        function.retries = Retries(function.name, setup["retries"])
    reply(reads=[sorted(function.reads) for function in functions])
    for batch in requests:
        try:
            scorings = score(functions, batch, loop, setup.get("threads"))
        except Fault as fault:
            reply(error=printable(fault))
        else:
            reply(results=[each.results for each in scorings],
                  warnings=[warning for each in scorings for warning in each.log.warnings])

"""What TRL and verl give a reward function."""
import copy
import math
import os
import statistics
import types

import reward_snapshot
from reward_faults import printable, shown


class UnknownIds:
    """Stands for the token ids of a response of which only the text, and perhaps the length, is known."""

    WHY = "the token ids of a stored response, or of a server's, are not known"

    def __init__(self, count):
        self.count = count

    def __len__(self):
        if self.count is None:
            raise LookupError(self.WHY)
        return self.count

    def __getitem__(self, index):
        raise LookupError(self.WHY)


class Log:
    """What one function logs in one batch. As in TRL, a repeated metric is averaged and a repeated column joined."""

    def __init__(self, function):
        self.function = function
        self.metrics, self.columns, self.warnings = {}, {}, []

    def metric(self, name, value):
        try:
            number = math.nan if value is None else float(value)
        except (TypeError, ValueError, OverflowError, RuntimeError):
            self.leave_out(name, f"{shown(value)}, and not a number,")
        else:
            if math.isfinite(number):
                self.metrics.setdefault(printable(name), []).append(number)

    def extra(self, column, values):
        is_list = hasattr(values, "__iter__") and not isinstance(values, (str, dict))
        self.columns.setdefault(printable(column), []).extend(map(printable, values if is_list else [values]))

    def add_to(self, results):
        means = {name: statistics.mean(values) for name, values in self.metrics.items()}
        for result in results:
            result["metrics"] = means
        for column, values in self.columns.items():
            if len(values) != len(results):
                self.leave_out(column, f"{len(values)} values for {len(results)} responses")
                continue
            for result, value in zip(results, values):
                result["columns"][column] = value

    def leave_out(self, name, what):
        text = f"The reward function {self.function} logged {what} as '{name}', which is left out."
        self.warnings.append({"subject": printable(f"{self.function}/{name}"), "text": printable(text)})


def is_first(*variables):
    """Whether the launcher, if there is one, calls this process number 0."""
    return next((os.environ[name] for name in variables if name in os.environ), "0") == "0"


def trainer_state(known):
    """The fields of transformers' TrainerState. Those that Casp does not keep are as before a first step."""
    return types.SimpleNamespace(
        **known,
        is_world_process_zero=is_first("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"),
        is_local_process_zero=is_first("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID"),
        logging_steps=1, eval_steps=500, save_steps=500, train_batch_size=None, num_train_epochs=0,
        num_input_tokens_seen=0, total_flos=0, log_history=[], best_metric=None, best_global_step=None,
        best_model_checkpoint=None, is_hyper_param_search=False, trial_name=None, trial_params=None,
        stateful_callbacks={})


def prompt_of(problem, response):
    """The prompt, with what the episode's environment added to it."""
    prompt, opening = copy.copy(problem["prompt"]), response["opening"]
    if not opening:
        return prompt
    if isinstance(prompt, str):
        return prompt + opening
    last = prompt[-1]["content"]
    content = last + opening if isinstance(last, str) else [*last, {"type": "text", "text": opening}]
    return [*prompt[:-1], {**prompt[-1], "content": content}]


def completion_of(problem, response):
    if isinstance(problem["prompt"], str):
        return response["text"]
    return copy.deepcopy(response["turns"]) or [{"role": "assistant", "content": response["text"]}]


def environments_of(responses):
    if any(response["environment"] is None for response in responses):
        return {}
    return {"environments": [reward_snapshot.restore(response["environment"]) for response in responses]}


def of_trl(batch, problems, log):
    responses = batch["responses"]
    columns = {name: [copy.copy(problem["fields"].get(name)) for problem in problems] for name in batch["columns"]}
    return {
        "truncated": [not response["finished"] for response in responses],
        **{name: values for name, values in columns.items() if name != "prompt"},
        **environments_of(responses),
        "prompts": list(map(prompt_of, problems, responses)),
        "completions": list(map(completion_of, problems, responses)),
        "completion_ids": [UnknownIds(response["tokens"]) if response["ids"] is None else list(response["ids"])
                           for response in responses],
        "trainer_state": trainer_state(batch["state"]),
        "log_metric": log.metric,
        "log_extra": log.extra,
    }


def of_verl(batch, problem, response):
    """The data source, the response, the ground truth and the extra information."""
    fields = problem["fields"]
    model = fields.get("reward_model")
    truth = (model if isinstance(model, dict) else fields).get("ground_truth", problem["answer"])
    given = fields.get("extra_info")
    added = {"step": batch["state"]["global_step"], "num_tokens": response["tokens"],
             "truncated": not response["finished"], "rollout_reward_scores": {},
             "num_turns": response["turns"] and len(response["turns"]) + 1}
    extra = {**added, **(given if isinstance(given, dict) else fields)}
    return fields.get("data_source", problem["benchmark"]), response["text"], truth, extra

"""Answers TransformersPeer: a JSON request on each line of the input, and its reply on a line of the output."""

import contextlib
import json
import os
import re
import sys
import traceback
import warnings

import peft
import torch
import transformers

sys.path.insert(0, os.path.join(os.path.dirname(__file__), "../../../tools"))
import reference_fixtures


def whole(folder):
    """The model, in the class that its config names. No weight may be missing, which transformers would make up."""
    name = transformers.AutoConfig.from_pretrained(folder).architectures[0]
    model, loading = getattr(transformers, name).from_pretrained(folder, dtype=torch.float32, output_loading_info=True)
    assert not loading["missing_keys"] and not loading["mismatched_keys"], loading
    return model


def run(model, ids):
    with torch.no_grad():
        return model.eval()(input_ids=torch.tensor([ids]), use_cache=False).logits.flatten().tolist()


def logits(folder, loader, ids, base=None):
    if loader == "whole":
        return run(whole(folder), ids)
    if loader == "PeftModel":
        return run(peft.PeftModel.from_pretrained(whole(base), folder), ids)
    library = peft if loader.startswith("AutoPeft") else transformers
    return run(getattr(library, loader).from_pretrained(folder, dtype=torch.float32), ids)


def save(folder, out, ids, adapter):
    """Saves the model, or a random adapter on all its linear layers, and gives the logits of what it saved."""
    torch.manual_seed(0)
    model = whole(folder)
    if adapter:
        config = peft.LoraConfig(r=2, lora_alpha=1, target_modules="all-linear", init_lora_weights=False)
        model = peft.get_peft_model(model, config)
    model.save_pretrained(out)
    return run(model, ids)


def chat(folder, messages, options):
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder)
    return tokenizer.apply_chat_template(messages, return_dict=True, **options)["input_ids"]


def card(folder):
    """Runs the example in a model card, in its folder, and gives the prompt that it made."""
    with open(os.path.join(folder, "README.md"), encoding="utf-8") as file:
        code = re.search(r"^```python\n(.*?)^```$", file.read(), re.DOTALL | re.MULTILINE)[1]
    names = {}
    with contextlib.chdir(folder):
        exec(code, names)
    return names["ids"][0].tolist()


def fixtures(arguments):
    return reference_fixtures.main(arguments)


def serve():
    torch.set_num_threads(1)
    transformers.logging.disable_progress_bar()

    # PEFT only warns when it starts an adapter afresh for lack of its weights.
    warnings.filterwarnings("error", message=".*missing adapter keys")
    for line in sys.stdin.buffer:
        request = json.loads(line)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                reply = {"value": globals()[request.pop("call")](**request)}
        except (Exception, SystemExit):
            reply = {"error": traceback.format_exc()}
        print(json.dumps(reply), flush=True)


serve()

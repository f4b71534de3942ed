"""Makes the tiny models that Casp's tests hold against transformers, with their numbers. See docs/families.md.

It needs PyTorch, transformers and PEFT, and downloads nothing.
"""

import argparse
import json
import os
import shutil
import sys
from pathlib import Path

os.environ["HF_HUB_OFFLINE"] = "1"

import peft
import safetensors.torch
import tokenizers
import torch
import transformers

FAMILIES = Path(__file__).resolve().parent.parent / "tests/Fixtures/reference/families"
SPECIAL_TOKENS = ["<pad>", "<eos>", "<bos>"]
WORDS = 200

# The last is longer than a tiny model's window, than a page of the KV cache and than a chunk of the delta rule.
LENGTHS = [2, 17, 90]

# As in ReferenceModelTests: of a log-probability, and of a gradient relative to its norm.
TOLERANCE = 1e-4


def model_class(config):
    return getattr(transformers, config.architectures[0])


def load(folder):
    """The model or the adapter in a folder, in float64."""
    if (folder / "adapter_config.json").exists():
        base = peft.PeftConfig.from_pretrained(folder).base_model_name_or_path
        return peft.PeftModel.from_pretrained(load(folder / base), folder, is_trainable=True).double().eval()

    config = transformers.AutoConfig.from_pretrained(folder)
    return model_class(config).from_pretrained(folder, dtype=torch.float64, attn_implementation="eager")


def stored_names(model, folder):
    """Each trained parameter's name in the folder's files.

    transformers renames tensors as it loads them, so they are recognised by their random values.
    """
    trained = {name: weight for name, weight in model.named_parameters() if weight.grad is not None}
    if isinstance(model, peft.PeftModel):
        return {name.replace(".default", ""): weight for name, weight in trained.items()}

    stored = {}
    for path in sorted(folder.glob("*.safetensors")):
        stored |= safetensors.torch.load_file(path)

    named = {}
    for name, weight in trained.items():
        same = [key for key, value in stored.items() if torch.equal(value.double(), weight)]
        if len(same) != 1:
            raise SystemExit(f"{folder}: {name} equals {len(same)} stored tensors. Each must be stored once, whole.")
        named[same[0]] = weight
    return named


def score(model, ids):
    """The record of one sequence, and the log-probabilities of its ids after the first."""
    tokens = torch.tensor(ids)
    rows = model(input_ids=tokens[None], use_cache=False).logits[0, :-1].double().log_softmax(-1)
    logprobs = rows.gather(1, tokens[1:, None])[:, 0]
    record = {
        "ids": ids,
        "logprobs": [round(value, 7) for value in logprobs.tolist()],
        "entropies": [round(value, 7) for value in (-rows.exp() * rows).sum(-1).tolist()],
        "top_ids": rows.topk(3).indices.tolist(),
    }
    return record, logprobs


def compute(folder, sequences):
    """The expected numbers, and the gradients of the mean negative log-probability."""
    model = load(folder)
    records, logprobs = zip(*(score(model, ids) for ids in sequences))
    loss = -torch.cat(logprobs).mean()
    loss.backward()
    gradients = {name: weight.grad.float().contiguous() for name, weight in stored_names(model, folder).items()}
    return {"loss": round(loss.item(), 7), "sequences": list(records)}, gradients


def beside(folder, ending):
    return folder.with_name(f"{folder.name}.{ending}")


def write_numbers(folder):
    sequences = [torch.randint(len(SPECIAL_TOKENS), WORDS, [length]).tolist() for length in LENGTHS]
    expected, gradients = compute(folder, sequences)
    beside(folder, "expected.json").write_text(json.dumps(expected, separators=(",", ":")) + "\n")
    safetensors.torch.save_file(gradients, beside(folder, "gradients.safetensors"))


def write_tokenizer(folder):
    words = SPECIAL_TOKENS + [f"t{i}" for i in range(len(SPECIAL_TOKENS), WORDS)]
    tokenizer = tokenizers.Tokenizer(tokenizers.models.WordLevel({word: i for i, word in enumerate(words)}, "<pad>"))
    tokenizer.pre_tokenizer = tokenizers.pre_tokenizers.WhitespaceSplit()
    tokenizer.add_special_tokens(SPECIAL_TOKENS)
    tokenizer.save(str(folder / "tokenizer.json"), pretty=False)
    config = {"tokenizer_class": "PreTrainedTokenizerFast", "eos_token": "<eos>", "pad_token": "<pad>"}
    (folder / "tokenizer_config.json").write_text(json.dumps(config) + "\n")


def make_model(folder, config_file):
    """Random bf16 weights for a config. No weight keeps a neutral value, which would hide a mistake in using it."""
    config = transformers.AutoConfig.from_pretrained(config_file)
    if config.get_text_config().vocab_size < WORDS:
        raise SystemExit(f"{config_file}: vocab_size must be at least {WORDS}.")

    model = model_class(config)(config)
    for weight in model.state_dict().values():
        if weight.is_floating_point() and weight.dim() > 1:
            weight.normal_(0, weight[0].numel() ** -0.5)
        elif weight.is_floating_point():
            weight.add_(0.2 * torch.randn_like(weight))

    model.to(torch.bfloat16).save_pretrained(folder)
    (folder / "generation_config.json").unlink(missing_ok=True)

    # Casp must read the config both as it was published and as transformers writes it.
    (folder / "config.json").rename(beside(folder, "resaved-config.json"))
    shutil.copyfile(config_file, folder / "config.json")
    write_tokenizer(folder)
    write_numbers(folder)


def make_adapter(folder, base):
    """A random adapter of rank 4 on the linear layers that Casp adapts, which are those of the text model."""
    model = load(base)
    linear = [name for name, module in model.get_decoder().named_modules() if isinstance(module, torch.nn.Linear)]
    targets = sorted({name.split(".")[-1] for name in linear})
    if model.config.get_text_config() is not model.config:
        targets = rf".*language_model.*\.({'|'.join(targets)})"

    config = peft.LoraConfig(r=4, lora_alpha=12, target_modules=targets, init_lora_weights=False, task_type="CAUSAL_LM")
    adapter = peft.get_peft_model(model.float(), config)
    adapter.peft_config["default"].base_model_name_or_path = f"../{base.name}"
    adapter.save_pretrained(folder, save_embedding_layers=False)
    (folder / "README.md").unlink()
    write_numbers(folder)


def check(folder):
    """The largest differences between a fixture's stored numbers and those that its stored weights give now."""
    stored = json.loads(beside(folder, "expected.json").read_text())
    expected, gradients = compute(folder, [sequence["ids"] for sequence in stored["sequences"]])
    old = safetensors.torch.load_file(beside(folder, "gradients.safetensors"))
    old = {name.replace(".default", ""): gradient for name, gradient in old.items()}
    if old.keys() != gradients.keys():
        raise SystemExit(f"{folder}: only one side has a gradient for {sorted(old.keys() ^ gradients.keys())}.")

    pairs = list(zip(stored["sequences"], expected["sequences"]))
    if any(was["top_ids"] != now["top_ids"] for was, now in pairs):
        raise SystemExit(f"{folder}: the likeliest tokens differ.")

    def largest(key):
        return max(abs(a - b) for was, now in pairs for a, b in zip(was[key], now[key]))

    return {
        "loss": abs(stored["loss"] - expected["loss"]),
        "logprobs": largest("logprobs"),
        "entropies": largest("entropies"),
        "gradients": max(((old[key] - gradients[key]).norm() / (old[key].norm() + 1e-30)).item() for key in old),
    }


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FAMILIES, help="where the fixtures lie")
    commands = parser.add_subparsers(dest="command", required=True)
    model = commands.add_parser("model", help="make NAME and its numbers from a config with small sizes")
    model.add_argument("name")
    model.add_argument("config", type=Path)
    commands.add_parser("adapter", help="make NAME-lora and its numbers").add_argument("name")
    commands.add_parser("check", help="compute the numbers of fixtures again").add_argument("names", nargs="+")
    options = parser.parse_args(arguments)
    transformers.logging.disable_progress_bar()
    torch.manual_seed(0)

    if options.command == "check":
        worst = 0
        for name in options.names:
            differences = check(options.folder / name)
            print(name, *(f"{key} {value:.1e}" for key, value in differences.items()), sep="  ")
            worst = max(worst, *differences.values())
        return 0 if worst <= TOLERANCE else 1

    folder = options.folder / (options.name if options.command == "model" else f"{options.name}-lora")
    if folder.exists():
        raise SystemExit(f"{folder} exists already. Delete it to make it again.")

    if options.command == "model":
        make_model(folder, options.config)
    else:
        make_adapter(folder, options.folder / options.name)
    print(f"Wrote {folder} and its numbers.")
    return 0


if __name__ == "__main__":
    sys.exit(main())

# Does LoRA learn as well on a base that is kept in 8 bits? docs/quantization.md has the outcome.
#   casp generate arithmetic --out arithmetic
#   casp study studies/int8-base --out studies/int8-base --jobs 2
model: HuggingFaceTB/SmolLM2-135M-Instruct
data: arithmetic/train.jsonl
test: {data: arithmetic/test.jsonl, eval.samples: 16}
dtype: bf16
steps: 30
rollout: {prompts: 8, samples: 8, max_tokens: 24, temperature: 0.7}
lora.rank: 16
optimizer.learning_rate: 1.0e-4
threads: 1
checkpoint.every: 0
seeds: 3

methods:
  bf16:
    method: casp
  int8:
    method: casp
    lora.quantization: int8

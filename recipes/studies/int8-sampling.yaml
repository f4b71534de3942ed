# Does cpu/arithmetic learn as well if it samples in 8 bits? docs/quantization.md has the outcome.
#   casp generate arithmetic --out arithmetic
#   casp study studies/int8-sampling --out studies/int8-sampling --jobs 2
model: HuggingFaceTB/SmolLM2-135M-Instruct
data: arithmetic/train.jsonl
test: {data: arithmetic/test.jsonl, eval.samples: 16}
steps: 60
rollout: {prompts: 8, samples: 8, max_tokens: 24, temperature: 0.7}
optimizer.learning_rate: 1.0e-5
threads: 1
checkpoint.every: 0
seeds: 3

methods:
  full:
    method: casp
  int8:
    method: casp
    rollout.quantization: int8

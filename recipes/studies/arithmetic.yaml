# GRPO against CaSP on a pretrained model. docs/results.md has the outcome.
#   casp generate arithmetic --out arithmetic
#   casp study recipes/studies/arithmetic.yaml --out studies/arithmetic --jobs 2
model: HuggingFaceTB/SmolLM2-135M-Instruct
data: arithmetic/train.jsonl
choose: arithmetic/validation.jsonl
test: arithmetic/test.jsonl
steps: 60
rollout: {prompts: 8, samples: 8, max_tokens: 24, temperature: 0.7}
eval.samples: 64
checkpoint.every: 0
seeds: 6

methods:
  grpo:
    try:
      optimizer.learning_rate: [5.0e-6, 1.0e-5, 2.0e-5, 3.0e-5]
  casp:
    try:
      optimizer.learning_rate: [1.0e-5, 2.0e-5]
      casp.alpha: [0.01, 0.1]

ablations:
  The same learning rate:
    of: [grpo, casp]
    try: {optimizer.learning_rate: 1.0e-5}
    seeds: 3

# Seven methods on text-to-SQL, all with the settings of cpu/sql at a fixed rate. See docs/results.md.
#   casp generate sql --out sql
#   casp sft cpu/sql-sft --set dtype=fp32 --out sql-sft
#   casp study studies/sql --out studies/sql --jobs 2
# Add --counts docs/results/sql to skip the evaluations whose counts are in the repository.
model: sql-sft
data: sql/train.jsonl
test: {data: sql/test.jsonl, eval.samples: 16, greedy: true}
device: cpu
dtype: fp32
rollout: {prompts: 4, samples: 8, max_tokens: 56, quantization: int8, budget: 1536}
lora.rank: 8
optimizer.learning_rate: 2.0e-4
threads: 1
checkpoint.every: 0
seeds: 3

methods:
  grpo:
  grpo-kl:
    method: grpo
    update.kl_coefficient: 0.05
  casp:
    casp.alpha: 0.1
  maxrl:
  rehearsal:
    method: grpo
    rehearsal: {weight: 0.7, samples: 4, responses: 2}
  independent:
    method: distinct
    rollout.distinct: false
  distinct:

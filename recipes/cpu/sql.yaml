# Text-to-SQL on a CPU, rewarded by what each query returns. It starts from cpu/sql-sft; see docs/sql.md.
#   casp train cpu/sql --out runs/sql
#   casp eval cpu/sql --model runs/sql --data sql/validation.jsonl --out evals/sql
model: sql-sft
data: sql/train.jsonl
method: grpo
steps: 48
device: cpu
rollout:
  prompts: 4
  samples: 8
  max_tokens: 56
  quantization: int8
lora.rank: 8
optimizer.learning_rate: auto

# GRPO and distinct groups on the agent's task, with the settings of cpu/sql-agent for both. See docs/agents.md.
#   casp generate sql --out sql
#   casp sft cpu/sql-agent-sft --set dtype=bf16 --out sql-agent-sft
#   casp study studies/sql-agent --out studies/sql-agent --jobs 2
# Add --counts docs/results/sql-agent to skip the evaluations whose counts are in the repository.
model: sql-agent-sft
data: sql/agent/train.jsonl
test: {data: sql/agent/test.jsonl, eval.samples: 8, greedy: true}
tools: {sources: [sql], max_rounds: 2, max_result_length: 80}
sql.database: sql/shop.sqlite
device: cpu
dtype: bf16
rollout: {prompts: 4, samples: 8, max_tokens: 224, quantization: int8, budget: 1920}
lora.rank: 8
optimizer.learning_rate: auto
threads: 1
checkpoint.every: 0
seeds: 3

methods:
  grpo:
  distinct:

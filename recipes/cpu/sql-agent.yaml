# An agent that must query a database before it can answer. It starts from cpu/sql-agent-sft; see docs/agents.md.
#   casp train cpu/sql-agent --out runs/sql-agent
#   casp eval --model runs/sql-agent --data sql/agent/validation.jsonl --out evals/sql-agent
model: sql-agent-sft
data: sql/agent/train.jsonl
tools: {sources: [sql], max_rounds: 2, max_result_length: 80}
sql.database: sql/shop.sqlite
method: grpo
steps: 60
device: cpu
rollout:
  prompts: 4
  samples: 8
  max_tokens: 224
  quantization: int8
lora.rank: 8
optimizer.learning_rate: auto

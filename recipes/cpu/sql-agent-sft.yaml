# A few transcripts teach SmolLM2 to query and then answer. cpu/sql-agent goes on from here; see docs/agents.md.
#   casp generate sql --out sql
#   casp sft cpu/sql-agent-sft --out sql-agent-sft
model: HuggingFaceTB/SmolLM2-135M-Instruct
data: sql/agent/solutions.jsonl
tools: {sources: [sql], max_rounds: 2, max_result_length: 80}
sql.database: sql/shop.sqlite
steps: 30
update.prompts: 4
lora.rank: 8
optimizer.learning_rate: 1.0e-3
rollout.max_tokens: 224

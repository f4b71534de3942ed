# A few worked queries teach SmolLM2 the form of an answer. cpu/sql goes on from here; see docs/sql.md.
#   casp generate sql --out sql
#   casp sft cpu/sql-sft --out sql-sft
model: HuggingFaceTB/SmolLM2-135M-Instruct
data: sql/solutions.jsonl
steps: 40
update.prompts: 4
lora.rank: 8
optimizer.learning_rate: 1.0e-3
rollout.max_tokens: 56

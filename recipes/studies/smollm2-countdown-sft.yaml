# A few steps that teach SmolLM2 the form of an answer, such as (5+3)*2. smollm2-countdown.yaml starts from here.
#   casp generate countdown-short --out countdown-short
#   casp sft studies/smollm2-countdown-sft --set dtype=fp32 --out countdown-short-sft
model: HuggingFaceTB/SmolLM2-135M-Instruct
data: countdown-short/solutions.jsonl
prompt.style: plain
steps: 30
update.prompts: 16
optimizer: {learning_rate: 1.0e-4, schedule: cosine}
threads: 1
checkpoint.every: 0

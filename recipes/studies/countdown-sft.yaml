# The supervised model that a study on Countdown starts from. It sees only the training puzzles of its own split.
#   casp generate countdown --seed 7 --out countdown
#   casp sft studies/countdown-sft --out countdown-sft
model: countdown/untrained
data: countdown/solutions.jsonl
steps: 2000
update.prompts: 64
optimizer: {learning_rate: 3.0e-3, warmup_steps: 50, schedule: cosine}
threads: 1
checkpoint.every: 0

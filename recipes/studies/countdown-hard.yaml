# Can training widen what a model solves? The starting model is weak and the puzzles are hard. See docs/results.md.
#   casp generate countdown-hard --out countdown-hard
#   casp sft studies/countdown-sft --model countdown-hard/untrained \
#     --data countdown-hard/solutions.jsonl --steps 700 --set dtype=fp32 --out countdown-hard-sft
#   casp study studies/countdown-hard --out studies/countdown-hard --jobs 2
# Add --counts docs/results/countdown-hard to skip the evaluations whose counts are in the repository.
model: countdown-hard-sft
data: countdown-hard/train.jsonl
test: {data: countdown-hard/test.jsonl, eval.samples: 256, rollout.batch: 1024, greedy: true}
dtype: fp32
rollout: {prompts: 32, samples: 8, max_tokens: 20, batch: 256, budget: 165000}
update.prompts: 8
optimizer: {learning_rate: 1.0e-4, schedule: cosine}
threads: 1
checkpoint.every: 0
seeds: 3

methods:
  grpo:
    along: {optimizer.learning_rate: [1.0e-4, 2.0e-5]}
  grpo-kl:
    method: grpo
    update.kl_coefficient: 0.05
  casp:
    casp.alpha: 0.1
  maxrl:
  rehearsal:
    method: grpo
    optimizer.learning_rate: 1.5e-4
    rehearsal: {weight: 0.7, samples: 8, responses: 2}
  independent:
    method: distinct
    rollout.distinct: false
    optimizer.learning_rate: 2.0e-4
  distinct:
    optimizer.learning_rate: 2.0e-4
    along: {distinct.power: [0.6, 0.75]}

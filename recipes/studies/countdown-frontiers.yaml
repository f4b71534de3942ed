# Distinct groups against five rivals, with equal samples, as curves of pass@256 against pass@1. See docs/results.md.
#   casp generate countdown --seed 7 --out countdown
#   casp sft studies/countdown-sft --set dtype=fp32 --out countdown-sft
#   casp study studies/countdown-frontiers --out studies/countdown-frontiers --jobs 2
# Add --counts docs/results/countdown-frontiers to skip the evaluations whose counts are in the repository.
model: countdown-sft
data: countdown/train.jsonl
test: {data: countdown/test.jsonl, eval.samples: 256, rollout.batch: 1024, greedy: true}
dtype: fp32
rollout: {prompts: 32, samples: 8, max_tokens: 20, batch: 256, budget: 330000}
update.prompts: 8
optimizer.schedule: cosine
threads: 1
checkpoint.every: 0
seeds: 3

methods:
  grpo:
    along: {optimizer.learning_rate: [5.0e-5, 2.0e-5, 1.0e-5]}
  grpo-kl:
    method: grpo
    optimizer.learning_rate: 1.0e-4
    along: {update.kl_coefficient: [0.05, 0.1]}
  casp:
    casp.alpha: 0.1
    along: {optimizer.learning_rate: [5.0e-5, 1.5e-5]}
  maxrl:
    along: {optimizer.learning_rate: [1.0e-4, 3.0e-5]}
  rehearsal:
    method: grpo
    optimizer.learning_rate: 1.5e-4
    rehearsal: {samples: 8, responses: 2}
    along:
      - {method: grpo, rehearsal.weight: 0.7}
      - {method: maxrl, rehearsal.weight: 0.4}
  independent:
    method: distinct
    rollout.distinct: false
    distinct.power: 0.75
    along: {optimizer.learning_rate: [2.0e-4, 1.0e-4]}
  distinct:
    along:
      - {distinct.power: 0.6, optimizer.learning_rate: 2.0e-4}
      - {distinct.power: 0.75, optimizer.learning_rate: 2.0e-4}
      - {distinct.power: 0.9, optimizer.learning_rate: 3.0e-4}

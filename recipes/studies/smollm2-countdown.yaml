# Seven methods on a pretrained model, on a task of two steps where GRPO loses pass@K. See docs/results.md.
#   casp generate countdown-short --out countdown-short
#   casp sft studies/smollm2-countdown-sft --set dtype=fp32 --out countdown-short-sft
#   casp study studies/smollm2-countdown --out studies/smollm2-countdown --jobs 2
# Add --counts docs/results/smollm2-countdown to skip the evaluations whose counts are in the repository.
model: countdown-short-sft
data: countdown-short/train.jsonl
test: {data: countdown-short/test.jsonl, eval.samples: 64, rollout.batch: 512, greedy: true}
prompt.style: plain
dtype: fp32
rollout: {prompts: 8, samples: 8, max_tokens: 10, budget: 2560}
optimizer.learning_rate: 1.0e-5
threads: 1
checkpoint.every: 0
seeds: 3

methods:
  grpo:
    along: {optimizer.learning_rate: [1.0e-5, 3.0e-6]}
  grpo-kl:
    method: grpo
    update.kl_coefficient: 0.1
  casp:
    casp.alpha: 0.1
  maxrl:
  rehearsal:
    method: grpo
    rehearsal: {weight: 0.7, samples: 8, responses: 2}
  independent:
    method: distinct
    rollout.distinct: false
  distinct:
    along: {optimizer.learning_rate: [1.0e-5, 3.0e-6]}

# The paper's logic evaluation.
#   casp eval recipes/eval/logic.yaml --model M --data SYNLOGIC BBH --out DIR
rollout:
  temperature: 0.7
  top_p: 0.95
  max_tokens: 8192
eval:
  samples: 128

format: 1
model: /tmp/fixture/base
adapter_base: null
data: [/tmp/fixture/problems.jsonl]
method: casp
verifier: null
steps: 100
epochs: null
seed: 0
device: auto
dtype: fp32
threads: null
cpu_kernels: true
memory_mb: null
reader:
  prompt_column: null
  answer_column: null
  id_column: null
  solution_column: null
  encoding: null
  delimiter: null
  sheet: null
  gold_is: null
  check: true
  choose_verifier: true
  filters: []
  drop_copies: false
prompt:
  style: auto
  system: null
  keep_system: false
  suffix: ""
  prefill: ""
  template: null
  max_tokens: null
  thinking: null
  date: 2026-12-25
reward:
  functions: []
  correct: null
  threshold: 1
  completions: auto
  special_tokens: false
  python: null
  timeout_seconds: 600
  concurrency: null
rollout:
  prompts: 8
  samples: 8
  distinct: true
  budget: null
  max_tokens: 3
  stop: []
  temperature: 1
  top_p: 1
  top_k: 0
  batch: 256
  cache_mb: 10560
  quantization: none
  dynamic_sampling: false
  max_rounds: 10
  overlong_buffer: 0
  overlong_penalty: 1
update:
  prompts: null
  epochs: 1
  micro_batch_tokens: 2048
  recompute: false
  aggregation: token-mean
  clip_low: 0.2
  clip_high: 0.2
  dual_clip: null
  kl_coefficient: 0
  kl_estimator: k3
  mask_truncated: false
  importance_cap: 2
sft:
  turns: last
rehearsal:
  weight: 0
  samples: 8
  responses: 4
  capacity: 16
  evaluations: []
  solutions: false
optimizer:
  learning_rate: 1.0e-06
  warmup_steps: 0
  schedule: constant
  beta1: 0.9
  beta2: 0.999
  epsilon: 1.0e-08
  weight_decay: 0.01
  max_grad_norm: 1
  gradients: auto
  offload: false
lora:
  rank: 0
  alpha: null
  quantization: none
validation:
  data: []
  every: 10
  samples: 8
  temperature: null
  top_p: null
  best_by: "pass@1"
  patience: null
checkpoint:
  every: 50
  keep: 2
log:
  responses: 4
  report_seconds: 30
eval:
  samples: 4
  temperatures: []
  quantization: none
endpoint:
  url: null
  api: chat
  opens_thought: null
  key_variable: OPENAI_API_KEY
  concurrency: 16
  samples_per_request: 8
  retries: 6
  timeout_seconds: 1800
code:
  timeout_seconds: 6
  memory_mb: 4096
  python: null
  unsandboxed: false
sql:
  database: null
  timeout_seconds: 10
  max_rows: 100000
  memory_mb: 512
  allow_empty: false
command:
  run: null
  timeout_seconds: 60
  processes: 4
  folder: null
  restarts: 3
casp:
  alpha: 0.01
  top_n: 3
  fork_quantile: 0.8
  all_tokens: false
  top1_penalty: 1.1
  warmup_steps: 0
differential_smoothing:
  right: 0.03
  wrong: 0.01
distinct:
  power: 0.75
entropy_advantage:
  alpha: 0.4
  kappa: 2
entropy_bonus:
  coefficient: 0.01
forking_tokens:
  fraction: 0.2
kl_cov:
  fraction: 0.002
  coefficient: 1
pass_at_k:
  k: 2
unlikeliness:
  penalty: 0.25
w_reinforce:
  positive_weight: 0.1

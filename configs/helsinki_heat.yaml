# The two models of the geothermal study, fitted to Helsinki's district heat.
data:
  dataset: helsinki_heat
  frequency: monthly
  start: 2020
  end: 2024
evaluation:
  horizon: 12
  interval_method: normal  # the models' own intervals, as the study has them
  rank_by: wmape
models:
  - {type: regression, name: S, cycles: {month: harmonics}}
  - {type: regression, name: P, cycles: {month: harmonics}, regressors: [temperature]}

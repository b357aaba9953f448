# The US electricity experiment on the bundled net generation data. It needs no download.
data:
  dataset: eia_state_generation
  frequency: quarterly
  aggregate: sum
hierarchy: [division, state]
evaluation:
  horizon: 16
  interval_method: normal  # the models' own intervals, as the study has them
  benchmark: snaive
models:
  - {type: mean, reconcile: false}
  - {type: naive, reconcile: false}
  - {type: drift, reconcile: false}
  - {type: snaive, reconcile: false}
  - ets
  - arima
  - {type: prophet, seasonality_mode: multiplicative, fourier_order: 2}
reconcile: [bottom_up, top_down, ols, mint_shrink]
timing: {repeats: 5}

# A year ahead from each of twelve origins: enough to tell skill from luck, and to check intervals.
data:
  dataset: eia_state_sales
  frequency: quarterly
  start: 1990Q1
  end: 2021Q4
hierarchy: [division, state]
evaluation:
  horizon: 4
  origins: 12
models: [auto, ets, arima]
reconcile: [auto, bottom_up]

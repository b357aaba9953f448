# SARIMA against decimated ARIMA on Dublin's temperature, after P. Widomski's report (2022).
data:
  dataset: dublin_temperature
  start: 1942
  end: 2019
evaluation:
  horizon: 192
  interval_method: normal  # the models' own intervals, as the study has them
  rank_by: rmse
models:
  - seasonal_mean
  - {type: arima, name: sarima, order: [1, 0, 2], seasonal_order: [2, 1, 0], constant: false}
  - {type: decimated_arima, strides: [2, 3, 4, 6]}

# Combining forecasts of Ukraine's day-ahead market demand, after M. Melnychuk's thesis (2024).
# The series crosses zero, so MAPE means nothing here and Holt-Winters must be additive.
data:
  dataset: ukraine_market
  frequency: daily
  aggregate: mean
  incomplete: last  # a missing hour takes the last value
  fill: last
  start: 2022-06-01
  end: 2024-09-10
evaluation:
  horizon: 30
  interval_method: normal  # the models' own intervals, as the study has them
  rank_by: rmse
models:
  - type: prophet
    name: prophet
    grid:
      - {name: default}
      - {name: flexible, changepoint_prior_scale: 0.2}
      - {name: stiff, changepoint_prior_scale: 0.02}
      - {name: seasonal, seasonality_prior_scale: 20}
      - {name: multiplicative, seasonality_mode: multiplicative}
  - type: ets
    name: ets
    error: A
    grid:
      - {name: simple, trend: N, season: N}
      - {name: holt, trend: A, season: N}
      - {name: holt_winters_damped, trend: Ad, season: A}
      - {name: aaa, trend: A, season: A}
  - type: arima
    name: arima
    grid:
      - {name: auto}
      - {name: "212_002", order: [2, 1, 2], seasonal_order: [0, 0, 2]}
      - {name: "112_202", order: [1, 1, 2], seasonal_order: [2, 0, 2]}
      - {name: "212_102", order: [2, 1, 2], seasonal_order: [1, 0, 2]}
      - {name: "212_212", order: [2, 1, 2], seasonal_order: [2, 1, 2]}
  - type: nnar
    name: nnar
    grid:
      - {name: auto}
      - {name: "25", lags: 25, seasonal_lags: 25}
      - {name: "50", lags: 50, seasonal_lags: 50}
      - {name: "100", lags: 100, seasonal_lags: 100}
combine:
  # Each family's best variant, picked on three earlier 30-day origins.
  - {type: best, name: best_prophet, of: [prophet], learn_on: backtest, origins: 3}
  - {type: best, name: best_ets, of: [ets], learn_on: backtest, origins: 3}
  - {type: best, name: best_arima, of: [arima], learn_on: backtest, origins: 3}
  - {type: best, name: best_nnar, of: [nnar], learn_on: backtest, origins: 3}
  # The thesis's seven combinations, with weights learnt on fitted values.
  - {type: mean, of: [best_*]}
  - {type: median, of: [best_*]}
  - {type: bates_granger, of: [best_*], learn_on: fitted}
  - {type: inverse_rank, of: [best_*], learn_on: fitted}
  - {type: ols, of: [best_*], learn_on: fitted}
  - {type: lad, of: [best_*], learn_on: fitted}
  - {type: csr, of: [best_*], learn_on: fitted}
  # The same, learnt on the three earlier origins.
  - {type: bates_granger, name: backtest_bates_granger, of: [best_*], learn_on: backtest, origins: 3}
  - {type: inverse_rank, name: backtest_inverse_rank, of: [best_*], learn_on: backtest, origins: 3}
  - {type: ols, name: backtest_ols, of: [best_*], learn_on: backtest, origins: 3}
  - {type: lad, name: backtest_lad, of: [best_*], learn_on: backtest, origins: 3}
  - {type: csr, name: backtest_csr, of: [best_*], learn_on: backtest, origins: 3}

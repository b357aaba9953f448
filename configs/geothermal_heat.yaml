# Why MAPE misleads under strong seasonality, after M. Szmuksta-Zawadzka and J. Zawadzki.
# Only the test year is published, so the authors' two forecasts are scored as they stand.
data:
  dataset: geothermal_heat
evaluation:
  horizon: 12
  rank_by: wmape
models:
  - {type: supplied, name: S}  # a trend and all harmonics
  - {type: supplied, name: P}  # the same, with air temperature

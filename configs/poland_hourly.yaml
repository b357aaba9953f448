# Regular hierarchical seasonality for hourly load with gaps, after M. Szmuksta-Zawadzka and
# J. Zawadzki (2014). Fitted once on 2016-2017, then rolled through 2018 a day at a time.
data:
  dataset: poland_load
  start: 2016
  end: 2018
  fill: none  # the regressions fit through the gaps, and fill them
evaluation:
  horizon: 24
  interval_method: normal  # the models' own intervals, as the study has them
  origins: 365
  refit: false
  rank_by: mape
  hide:
    start: 2016-07-01
    end: 2017-06-30
    months: [4, 10]
    weekdays: [tuesday, thursday]
    hours: [1, 5, 7, 9, 13, 15, 17, 21]  # by the clock; the paper counts hours from 1
models:
  - type: regression
    cycles: {weekday: dummies}
    holidays: PL
    easter_offsets: [-1]  # Holy Saturday
    lags: [24]
    grid:  # 8 x 20 models, named like HM43_HG122
      cycles.month:
        M01: dummies
        HM26: [2, 6]
        HM34: [3, 4]
        HM43: [4, 3]
        HM62: [6, 2]
        HM223: [2, 2, 3]
        HM232: [2, 3, 2]
        HM322: [3, 2, 2]
      cycles.hour:
        G01: dummies
        HG212: [2, 12]
        HG38: [3, 8]
        HG46: [4, 6]
        HG64: [6, 4]
        HG83: [8, 3]
        HG122: [12, 2]
        HG226: [2, 2, 6]
        HG234: [2, 3, 4]
        HG243: [2, 4, 3]
        HG262: [2, 6, 2]
        HG324: [3, 2, 4]
        HG342: [3, 4, 2]
        HG423: [4, 2, 3]
        HG432: [4, 3, 2]
        HG622: [6, 2, 2]
        HG2223: [2, 2, 2, 3]
        HG2232: [2, 2, 3, 2]
        HG2322: [2, 3, 2, 2]
        HG3222: [3, 2, 2, 2]

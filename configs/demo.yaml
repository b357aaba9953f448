# The demo: a year's forecast of US electricity generation. The data comes with hfcast.
data:
  dataset: eia_state_generation
  end: 2021-12
  exclude: {state: DC}  # it generates next to nothing, and has a gap
hierarchy: [division, state]
evaluation:
  horizon: 12  # months ahead
  origins: 8  # tests on the past, a year apart

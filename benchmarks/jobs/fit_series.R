# The same job as fit_series.py, for R's forecast: fit_series.R MODEL CSV PERIOD HORIZON COUNT.
suppressMessages(library(forecast))
arguments <- commandArgs(trailingOnly = TRUE)
fit <- list(ets = ets, arima = auto.arima, tbats = function(y) tbats(y, use.parallel = FALSE))[[arguments[1]]]
period <- as.integer(arguments[3])
horizon <- as.integer(arguments[4])
rows <- strsplit(readLines(arguments[2], n = as.integer(arguments[5])), ",")
measured <- sapply(rows, function(row) {
  values <- as.numeric(row)
  training <- ts(head(values, -horizon), frequency = period)
  seconds <- sum(system.time(predicted <- forecast(fit(training), h = horizon)$mean)[1:2])
  c(seconds, mean(abs(tail(values, horizon) - predicted)) / mean(abs(diff(training, period))))
})
cat(sprintf('{"seconds": [%s], "mase": [%s]}\n', toString(measured[1, ]), toString(measured[2, ])))

"""The forecaster and its ledger. A backtest is that forecaster at earlier origins."""

"""The names of what a results folder holds besides its manifest and its tables."""

FIGURES_FOLDER = "figures"
LEDGER_FILE = "ledger.npz"
OVERRIDES_FILE = "next_overrides.xlsx"
REPORT_FILE = "report.html"
TABLES_FOLDER = "tables"
WORKBOOK_FILE = "forecasts.xlsx"

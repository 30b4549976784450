"""The suffixes of files that hold plain tables. The command line reads them without NumPy."""

TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", ".psv", ".prn", ".xyz", ".rdb", ".xls", "")
GSLIB = (".gslib", ".gsl", ".geoeas", ".eas", ".out", ".sgems")
WORKBOOK = (".xlsx", ".xlsm", ".xltx")

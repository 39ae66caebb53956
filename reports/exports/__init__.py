"""Results as files for other programs: spreadsheets, Parquet, SAM and EnergyPlus."""

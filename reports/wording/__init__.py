"""The sentences for diagnostics. Each TOML file here maps codes to message templates."""

"""The pandera schema that guards every landed row."""

import polars as pl


def out_of_range(rows: pl.DataFrame, ranges: dict[str, tuple[float, float]]) -> dict[str, pl.Series]:
    """For each column that holds impossible values, the mask of those rows. Nulls pass."""
    import pandera.polars as pa
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaErrors

    schema = pa.DataFrameSchema(
        {
            name: pa.Column(pl.Float64, pa.Check.in_range(low, high), nullable=True)
            for name, (low, high) in ranges.items()
        }
    )
    try:
        # Stated here, so that an environment variable meant for another program cannot switch it off.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(rows.select(*ranges), lazy=True)
    except SchemaErrors as errors:
        return {fault.schema.name: ~fault.check_output.to_series() for fault in errors.schema_errors}  # pyright: ignore
    return {}

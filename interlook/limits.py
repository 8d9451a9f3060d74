"""Caps on the size of data and of work. Each is an `INTERLOOK_*` setting."""

from pydantic import BaseModel, PositiveFloat, PositiveInt

from interlook.errors import field_error

_COUNTED = {
    "bootstrap_values": "resampled values (replicates × estimates)",
    "quick_seconds": "seconds of work, at a guess, for a quick request",
    "job_seconds": "seconds of work, at a guess, for one job",
}


class Limits(BaseModel):
    max_body_bytes: PositiveInt = 100_000_000
    max_unpacked_bytes: PositiveInt = 500_000_000
    max_json_depth: PositiveInt = 32
    max_rows: PositiveInt = 1_000_000
    max_columns: PositiveInt = 2_000
    max_arms: PositiveInt = 100
    max_strata: PositiveInt = 500
    max_covariates: PositiveInt = 100
    max_methods: PositiveInt = 50
    max_estimates: PositiveInt = 5_000
    max_scenarios: PositiveInt = 500
    max_replicates: PositiveInt = 1_000_000
    max_bootstrap_values: PositiveInt = 25_000_000
    max_quick_seconds: PositiveFloat = 120
    max_job_seconds: PositiveFloat = 86_400

    def require(self, what: str, size: float, field: str) -> None:
        """Refuse a `size` above the limit `max_<what>`, blaming the request member `field`."""
        limit = getattr(self, f"max_{what}")
        if size > limit:
            raise field_error(
                field,
                f"Too many {_COUNTED.get(what, what)}: {size:,.0f}, and the limit is {limit:,.0f} "
                f"(the setting INTERLOOK_MAX_{what.upper()}).",
                code="limit_exceeded",
            )

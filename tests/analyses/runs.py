"""Analyses run in process, on inline columns."""

from interlook.analyses.base import Inputs
from interlook.analyses.registry import ANALYSES
from interlook.data.inline import table_from_columns
from interlook.limits import Limits


def run(name, columns=None, **members):
    analysis = ANALYSES[name]
    table = table_from_columns(columns, Limits()) if columns else None
    return analysis.run(analysis.request_type.model_validate(members), Inputs(table))


def values(result):
    return [row.estimate for row in result.estimates]


def codes(result):
    return {warning.code for warning in result.warnings}

"""Training, evaluation, scoring, reports and cohort analyses."""

__all__: list[str] = []

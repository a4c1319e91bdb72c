"""A model's evaluation, in words."""

from ..models.model import Model


def verdict(model: Model) -> str:
    metrics = model.metrics
    low, high = metrics["auc_ci"]
    null = "no null was run" if metrics["p_value"] is None else f"p = {metrics['p_value']:.3f}"
    lines = [
        "The model beats chance." if model.significant else "The model is not shown to beat chance.",
        f"AUC {metrics['auc']:.2f} (95% CI {low:.2f} to {high:.2f}; chance 0.50; {null}) "
        f"on {metrics['n_trials']} held-out trials.",
    ]
    if metrics["auc_previous_rt"] is not None:
        lines.append(f"The previous reaction time alone gives {metrics['auc_previous_rt']:.2f}.")
    return "\n".join(lines)

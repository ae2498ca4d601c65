"""The pipelines of checkpoints in formats 1 and 2, which named no steps and are told apart by their keys."""

from collections.abc import Mapping
from typing import Any

_SEARCHES = {"semi_cnf": "lattice_search", "context_hmm": "token_passing", "crnn": "token_passing"}
_EARLY_LEVELLING = "size", "upright", "vertical"


def _step(name: str, **settings: Any) -> dict[str, Any]:
    return {"name": name, "version": 1, "settings": settings}


def inferred_pipeline(model: str, derived: Mapping[str, Any], options: Any) -> Any:
    """What `core.pipeline.Pipeline` would have recorded for the `model` of that name."""
    network, search = _step(model), _step(_SEARCHES.get(model, "ranking"))
    if model == "crnn" and "shape" in derived:
        weight, bonus = derived["language_terms"]
        network = _step("line_encoder", **dict(zip(("width", "hidden", "context"), derived["shape"])))
        search = _step("augmented_prefix_search", language_weight=weight, character_bonus=bonus)
    elif model == "crnn":
        network = _step("compact_network")
    elif model == "semi_cnf":
        network = _step("region_classifier")
    steps = [] if model == "ensemble" else [_step("colour_dropout"), *_steps_after_colour(model, derived, options)]
    return {"preprocessing": steps, "network": network, "search": search, "calibration": _step("logistic")}


def _steps_after_colour(model: str, derived: Mapping[str, Any], options: Any) -> list[dict[str, Any]]:
    if model == "global_dp":
        return [_step("resampling", count=options.points, reorder=options.reorder_penalty is not None)]
    if "pen" in derived:
        return [_step("glyph_normalisation", pen=derived["pen"])]
    if "shape" in derived:
        size, letters, direction = derived["size"], derived["upright"], derived["direction"]
        return [_step("rival_lines", size=size, even_pitch=letters, direction=direction, keeps_rivals=letters)]
    erasing = [_step("form_line_erasing")] if derived.get("erases_furniture") else []
    levelling = {name: derived[name] for name in _EARLY_LEVELLING}
    if model == "semi_cnf":
        return [*erasing, _step("line_cutting", pitch=derived["pitch"], spacing=derived.get("spacing"), **levelling)]
    return [*erasing, _step("line_levelling", **levelling)]

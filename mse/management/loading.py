"""From a rule's name in a procedure to its function."""

from collections.abc import Callable

from mse.errors import InputError
from mse.inputs.documents import suggest
from mse.inputs.procedure import Procedure
from mse.inputs.user_code.scripts import function_from
from mse.rules import empirical, forecasts, ices, model_based

Rule = Callable[..., object]
"""What a rule returns is checked when it is called."""

BUILT_IN: dict[str, Rule] = {
    rule.__name__: rule
    for rule in (
        empirical.constant_catch,
        empirical.constant_f,
        empirical.constant_effort,
        empirical.index_harvest_rate,
        empirical.index_slope,
        empirical.index_target,
        empirical.index_slope_target,
        empirical.index_blend,
        empirical.index_hockey_stick,
        empirical.recruit_index,
        empirical.mean_length,
        ices.ices_rfb,
        ices.ices_rb,
        ices.ices_chr,
        forecasts.ices_advice,
        forecasts.escapement,
        forecasts.spr_forty_ten,
        model_based.production_model,
        model_based.fox_recruitment,
    )
}
FORECASTING = ("ices_advice", "escapement", "spr_forty_ten")
CONTROLS = {
    "constant_f": ("f",),
    "constant_effort": ("effort",),
    **dict.fromkeys(FORECASTING, ("tac", "f")),
    **dict.fromkeys(
        ("constant_catch", "index_harvest_rate", "index_hockey_stick", "recruit_index"), ("tac",)
    ),
    **dict.fromkeys(("mean_length", "ices_chr", "production_model", "fox_recruitment"), ("tac",)),
}
"""What each can set. The rest scale what is in force, whatever it is."""


def load_rule(procedure: Procedure, reference: str) -> Rule:
    """A rule's function. A user's file is run afresh, so that its globals carry nothing between blocks."""
    if reference in procedure.functions:
        return procedure.functions[reference]
    if reference not in procedure.scripts:
        if reference not in BUILT_IN:
            raise InputError(
                f'no built-in rule is called "{reference}" (your own is "file.py:function"); '
                + suggest(reference, BUILT_IN)
            )
        return BUILT_IN[reference]
    return function_from(procedure.scripts[reference], reference.rpartition(":")[2])

"""What is assumed where nothing was measured, as standard uncertainties. These are sunrig's own figures.

A campaign replaces the first five in its `[uncertainty]`. docs/methods.md says where each comes from.
"""

# Of modelled light. They enter each fit's budget, like an instrument.
LIGHT = ("albedo", "decomposition", "sky_model")
USUAL_ALBEDO = 0.2
ALBEDO_U_STATED, ALBEDO_U_UNSTATED = 0.03, 0.12  # Unstated, it may be anything from 0 to 0.4.
DIFFUSE_SHARE_U = 0.1  # Where it is split from GHI alone.

# Of a test repeated on other days, as shares of what it absorbs and of what it loses.
REPEATED = ("reproducibility", "loss_reproducibility")
REPRODUCIBILITY, REPRODUCIBILITY_DAILY = 0.005, 0.1
SKY_LOSS_K = 5  # Even at ambient a collector loses to the sky, about as if it were this much warmer.


def loss_reproducibility(loss_w_m2_k: float) -> float:
    """Return the relative uncertainty of a loss that is tested on other days.

    The more heat gets out to the cover, the more of the loss wind and sky decide.
    """
    return min(0.035 * max(loss_w_m2_k / 4, 1) ** 2, 0.15)


# Of a model's form, where it is read outside the conditions of its test.
EXTRAPOLATED_SLOPE_U = 0.15  # Of the loss coefficient, beyond the tested temperatures.
CORRECTION_U = 0.3  # Of a correction to an angle, a wind or a sky that was not tested.
HEAVY_J_M2_K = 40_000  # A heavy collector, for each m² of absorber: 8 litres of water, or 45 kg of concrete.

# Of optics, when a curve is carried to other light than that of its test.
B0_U_UNKNOWN = 0.1
KD_U = 0.04
CURVED_OPTICS_U = 0.02


# Of the dynamic model's own form.
MODIFIER_BEND_U = 0.06  # Glass follows b0 only to about this times s·(1 − s), with s = 1/cos θ − 1.
DIFFUSE_MIX_U = 0.007  # Of eta0, where the test's diffuse share is not known to be the curve's 15 %.


# Of a fitted modifier's table: its shape beyond the last angle that was tested, and that along tubes or mirrors.
TAIL_B0, ALONG_TUBES_B0 = 0.2, 0.1
ASSUMED_U = {"tail_b0": 0.1, "b0": 0.07}

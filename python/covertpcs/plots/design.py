"""What `covertpcs design --plot` draws."""

from covertpcs.design.plan import Plan
from covertpcs.files import PathLike
from covertpcs.plots.constellation import draw_constellation
from covertpcs.plots.figure import new_figure, save_figure


def save_design(plans: list[Plan], path: PathLike) -> None:
    """The constellation of one plan, or the channels and rates along a trace."""
    if len(plans) == 1:
        figure, (axes,) = new_figure(panel_inches=(5.6, 5.0))
        draw_constellation(axes, plans[0])
    else:
        figure, (snrs, rates) = new_figure(2, 1, (8.0, 2.8))
        blocks, style = range(1, len(plans) + 1), ".-" if len(plans) < 100 else "-"
        snrs.plot(blocks, [plan.link.bob_snr_db for plan in plans], style, label="Bob")
        snrs.plot(blocks, [plan.link.willie_snr_db for plan in plans], style, label="Willie")
        snrs.set(ylabel="SNR at full power, dB")
        rates.plot(blocks, [plan.rate_bits for plan in plans], style, label="this design")
        rates.plot(blocks, [plan.uniform_rate_bits for plan in plans], "--", label="equiprobable")
        rates.set(xlabel="channel in the trace", ylabel="rate, bit per use")
        snrs.legend()
        rates.legend()
    save_figure(figure, path)

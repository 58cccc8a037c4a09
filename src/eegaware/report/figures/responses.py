"""The figures of one case's responses to a task."""

from matplotlib.figure import Figure

from eegaware.features.responses import Plot
from eegaware.report.parts.canvas import ACCENT, FULL, HALF, MUTED, RULE, colour, panels


def draw_plot(plot: Plot) -> Figure:
    """Draw panels side by side. A single one is narrow, unless it spans many shaded stretches."""
    figure, all_axes = panels([panel.title for panel in plot.panels], 3, 2.4)
    if len(plot.panels) == 1:
        figure.set_figwidth(FULL if len(plot.panels[0].shaded) > 1 else HALF)
    for axes, panel in zip(all_axes, plot.panels, strict=True):
        for start, stop in panel.shaded:
            axes.axvspan(start, stop, color=RULE, alpha=0.55, linewidth=0)
        axes.axhline(panel.level, color=MUTED, linewidth=0.6)
        if panel.x[0] < 0:
            axes.axvline(0, color=MUTED, linewidth=0.6)
        for index, (name, (mean, error)) in enumerate(panel.lines.items()):
            shade = colour(index) if len(panel.lines) > 1 else ACCENT
            axes.plot(panel.x, mean, color=shade, linewidth=1.3 if error.any() else 0.8, label=name)
            if error.any():
                axes.fill_between(panel.x, mean - error, mean + error, color=shade, alpha=0.18, linewidth=0)
        if len(panel.lines) > 1:
            axes.legend(loc="best", handlelength=1.0, borderaxespad=0.1)
        axes.set(xlabel=plot.x_label)
        axes.margins(x=0.01)
    all_axes[0].set(ylabel=plot.y_label)
    return figure

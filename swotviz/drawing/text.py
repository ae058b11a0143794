"""Text that changes while the page is open."""

from swotviz._panel_compat import TextOnlyHTML


class LiveText(TextOnlyHTML):
    """Use this for any text that changes.

    Panel's own pane sends its style sheets too with its first change. The browser then lays out the whole page again,
    which takes longer than drawing every plot.
    """

"""Where the signal went, as a bar and in words."""

from itertools import accumulate

from markupsafe import Markup

from daq.views.balance import Share, shares_of
from daq.views.report.markup import NOTHING, tag
from processing.results import SignalBalance


def signal_balance(balance: SignalBalance | None) -> Markup:
    shares = shares_of(balance)
    if not shares:
        return NOTHING
    # Drawn, since a browser leaves the colours of backgrounds out when it prints.
    lefts_pct = accumulate((share.pct for share in shares), initial=0.0)
    parts = (
        tag("rect", x=f"{left:.2f}%", width=f"{share.pct:.2f}%", height="100%", fill=share.colour)
        for share, left in zip(shares, lefts_pct, strict=False)
    )
    drawing = tag("svg", *parts, height=14, aria_hidden="true")
    figure = tag("figure", drawing, *map(_key, shares), class_="balance")
    return tag("h3", "Signal above the baseline") + figure


def _key(share: Share) -> Markup:
    sample = tag("svg", tag("rect", width="100%", height="100%", fill=share.colour), height=10)
    meaning = tag("span", share.meaning, class_="small")
    return tag("div", tag("span", sample, share.text, class_="key"), meaning)

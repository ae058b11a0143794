"""The menus of reaches and lakes. Both follow a choice made elsewhere."""

from typing import Any

import numpy as np
import panel as pn

from swotviz.choices import LISTED_LAKES, feature_at, features_by_size, lake_labels, reach_labels
from swotviz.controls.choosing import choose_lake, choose_reach
from swotviz.session import Session

_NONE = -1
_MENU = "label { font-size: 12px; } .bk-input { font-size: 12px; min-height: 26px; text-overflow: ellipsis; }"


def menu(label: str, **options: Any) -> pn.widgets.Select:
    look = {"sizing_mode": "stretch_width", "margin": (3, 0), "stylesheets": [_MENU], "css_classes": [label.lower()]}
    return pn.widgets.Select(label=label, **look, **options)


def reach_menu(session: Session) -> pn.widgets.Select:
    select, labels = menu("Reach"), reach_labels(session.rivers)

    def follow(*_: Any) -> None:
        _offer(select, labels, session.reach)

    def choose(event: Any) -> None:
        if event.new != _NONE:
            choose_reach(session, event.new)

    follow()
    session.param.watch(follow, "reach")
    select.param.watch(choose, "value")
    return select


def lake_menu(session: Session) -> pn.widgets.Select:
    select = menu("Lake")

    def follow(*_: Any) -> None:
        if (run := session.run) is None:
            return _offer(select, {}, None)
        listed, chosen = features_by_size(run)[:LISTED_LAKES], feature_at(run, session.lake)
        _offer(select, lake_labels(run, listed if chosen is None else np.append(listed, chosen)), chosen)

    def choose(event: Any) -> None:
        if event.new not in (_NONE, feature_at(session.run, session.lake)):
            choose_lake(session, event.new)

    follow()
    session.param.watch(follow, ["run", "lake"])
    select.param.watch(choose, "value")
    return select


def _offer(select: pn.widgets.Select, labels: dict[int, str], chosen: int | None) -> None:
    options = ({"None": _NONE} if chosen is None else {}) | {label: value for value, label in labels.items()}
    select.param.update(options=options, value=_NONE if chosen is None else chosen, disabled=not labels)

"""Publishes the control loop's state and the findings of `check` on /diagnostics, for as long as someone listens."""

from __future__ import annotations

import contextlib
import threading

import rospy
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from diagnostic_updater import Updater

from ...control.period import ControlPeriod
from ...reporting.checkup import FAULT, NOTE, OK, Finding, control_loop
from ...settings import Settings
from .examination import Examination
from .graph import Graph
from .sensors import Sensors

_LEVELS = {OK: DiagnosticStatus.OK, NOTE: DiagnosticStatus.WARN, FAULT: DiagnosticStatus.ERROR}
_PERIOD = 2.0  # wall seconds; rqt's monitor calls a status stale after five


def publish_diagnostics(
    settings: Settings, sensors: Sensors | None, period: ControlPeriod, stopping: threading.Event
) -> None:
    """From a thread of its own. Each report is on what was heard since the last, if the node has `sensors`."""
    updater = Updater()

    def examine() -> list[Finding]:
        if sensors is None:
            stopping.wait(_PERIOD)
            return []
        wiring = Graph(sensors.sources.topics).wiring_of(rospy.get_name(), sensors.keep_out.topic)
        exam = Examination(settings, wiring, sensors.transforms, sensors.maps, sensors.keep_out, sensors.sources)
        with contextlib.closing(exam):
            return [] if stopping.wait(_PERIOD) else list(exam.of_the_robot())

    def report() -> None:
        findings = examine()
        if not stopping.is_set():
            updater.publish(_statuses([*findings, control_loop(period)]))

    def keep_reporting() -> None:
        while not stopping.wait(0.0 if updater.publisher.get_num_connections() else _PERIOD / 4):
            try:
                if updater.publisher.get_num_connections():
                    report()
            except OSError:  # the master has gone, which the goals survive
                stopping.wait(_PERIOD)

    threading.Thread(target=keep_reporting, daemon=True).start()


def _statuses(findings: list[Finding]) -> list[DiagnosticStatus]:
    """A second laser's findings get a number, since the monitor tells them apart by name."""
    statuses = []
    for index, each in enumerate(findings):
        number = 1 + sum(other.name == each.name for other in findings[:index])
        name, advice = each.name + f" {number}" * (number > 1), [KeyValue("advice", each.advice)] * bool(each.advice)
        statuses.append(DiagnosticStatus(_LEVELS[each.status], name, each.value, "none", advice))
    return statuses

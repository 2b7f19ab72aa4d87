"""What to do after each outcome that a record can have."""

from __future__ import annotations

from ..errors import Outcome

ADVICE: dict[str, str] = {
    Outcome.CANCELLED: "A client cancels on Ctrl-C, and when its timeout has passed. If it printed timed_out, give it "
    "a longer --timeout.",
    Outcome.TIMED_OUT: "Give the survey a longer timeout. Its result holds the cylinders that it had found.",
    Outcome.INVALID_INPUT: "Correct the keep-out grid, or stop publishing it.",
    Outcome.INVALID_GOAL: "Correct the goal, and send it again.",
    Outcome.NO_ROUTE: "If the message names a remedy, use it. Move a robot that is in a keep-out zone out of it. "
    "Otherwise choose another goal, clear the place, or correct the map.",
    Outcome.PASSAGE_BLOCKED: "Clear the way, and send the goal again. To wait longer, raise "
    "navigation/blocked_patience, or navigation/person_patience for people.",
    Outcome.PASSAGE_TOO_NARROW: "Widen the way, or choose another goal. If the robot does fit, check robot/radius or "
    "robot/footprint, and the map.",
    Outcome.NO_PROGRESS: "See whether something holds the robot. Check the emergency stop, the joystick's priority "
    "and the cmd_vel topic.",
    Outcome.GOAL_NOT_REACHED: "Widen the tolerances. The server's navigation/goal_tolerance and "
    "navigation/yaw_tolerance should be those of the navigator.",
    Outcome.PLACES_SKIPPED: "The result gives the cause for each place. Clear the way to those that were skipped, or "
    "move them in the file of places.",
    Outcome.NOT_AT_REST: "Look for another node that commands the base, and check that odometry stands still when the "
    "robot does.",
    Outcome.LASER_LOST: "If the message names a tilt, level the laser. Otherwise check the sensor's driver and its "
    "topic, and that all computers have the same time.",
    Outcome.ODOMETRY_LOST: "Check the base's driver and the odom topic, and that all computers have the same time.",
    Outcome.TF_LOST: "Start the node that publishes that transform, such as the localiser, or correct the settings "
    "frames/map and frames/base.",
    Outcome.LOCALISATION_LOST: "Set the robot's pose again in RViz, and check that the map is of this building.",
    Outcome.NO_CLOCK: "Unpause the simulation. On a real robot, set /use_sim_time to false, and start the nodes again.",
    Outcome.CLOCK_RESET: "Send the goal again. If no simulation was reset, see what sets this computer's clock.",
    Outcome.NAVIGATOR_UNAVAILABLE: "Start move_base, or launch with navigator:=builtin.",
    Outcome.NAVIGATOR_REJECTED: "Restart the navigator: move_base refuses goals after a reset of the clock.",
    Outcome.NAVIGATOR_ABORTED: "If someone stopped the navigator, send the goal again. If it gave up, read its log.",
    Outcome.NAVIGATOR_LOST: "Read the navigator's log, and restart it.",
    Outcome.NAVIGATOR_NOT_STOPPING: "Stop the robot with the emergency stop or the joystick. Restart the navigator.",
    Outcome.SPEED_NOT_LIMITED: "Lower the navigator's own top speed, and send the goal without max_speed; or launch "
    "with navigator:=builtin.",
    Outcome.ARM_NOT_TUCKED: "Tuck the arm, and send the goal again. To wait longer, raise navigation/arm_patience.",
    Outcome.SHUTDOWN: "Start the server, and send the goal again.",
    Outcome.INTERNAL_ERROR: "Report it, with this record and the traceback in the server's log.",
}

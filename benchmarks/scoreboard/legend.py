"""What the scoreboard's families and flaws are, in words, for `--list`."""

from __future__ import annotations

_FAULTS = '"All faults" are those of benchmarks/faults.py, all at once.'
SCENES = {
    "library_goals": "the course's library and its map, with random reachable goals",
    "lab_goals": "the same in the course's other world",
    "library_surveys": "surveys of the library, from random starts",
    "lab_surveys": "the same in the other world",
    "furnished_goals": "two rooms, with unmapped furniture 0.2 to 0.7 m before most walls",
    "furnished_surveys": "surveys of those rooms",
    "furnished_mislocalised": "goals in those rooms, with a localiser up to 0.3 m and 5 degrees off",
    "passages": "0.65 to 1.4 m wide: straight, bent, tapering, with a side opening, or doorways",
    "faults": "the same, mostly with all faults",
    "late_base": "passages, with commands 0.5 s late",
    "skidding_base": "passages, with side slip and a wrong turn rate",
    "busy_computer": "passages, with control steps of 0.2 to 0.3 s, and plans of 0.3 to 1 s",
    "laser_clock": "furnished goals, with the laser's stamps 0.1 to 0.3 s early or late",
    "mislocalised": "passages with all faults, and a localiser up to 0.5 m and 10 degrees off",
    "glass": "passages of glass or of keep-out zones, with all faults",
    "entrances": "starts beside a passage's entrance, with all faults",
    "rectangles": "robots with corners and all faults in tight passages; they must arrive given 4 cm all round",
    "polygon": "a round robot whose outline is given as a polygon, with all faults",
    "chair_legs": "a room with twelve legs of 2 cm, and real robots' lasers",
    "overhangs": "table tops, beams or shelves that only the camera sees, and a lintel",
    "barn": "BARN's worlds with no map, as Tiago and as a Jackal",
    "real_buildings": "trips of 15 to 25 m on the maps of real buildings, with all faults",
    "encounters": "six kinds of meeting with simulated people, with Tiago and rectangles and all faults",
    "pedestrians": "8 m across the recorded paths of real people; whoever walks into the robot leaves the scene",
    "waiting_hall": "10 m across a hall with six strollers, who wait while the robot is in their way",
    "wide_crossing": "a bed, a wheelchair or a trolley crosses at 0.4 to 1 m/s, timed to meet the robot",
    "blind_side": "someone stands unseen beside a rectangle's tail, or follows the robot; with and without sonars",
    "swinging_door": "a door that is open on the map opens towards the robot, after that has stood for 1 to 4 s",
    "office_chairs": "two to four unmapped chairs near the way, of which the laser sees only the column",
    "surveys": "buildings of four or six rooms, with decoys",
    "drifting_surveys": "the same with all faults and a localiser that drifts by 0.3 m; right is within 0.1 m",
    "exploration": "no map and no localiser; half are furnished, and half have all faults; right is within 0.2 m",
    "two_rounds": (
        "two tours or patrols with all faults, two people and that localiser; in between, one cylinder comes, "
        "one goes, and one moves by 0.4 to 1 m"
    ),
    "teleoperation": "avoid, steered at walls, corners and poles at up to 1 m/s",
    "doorways": "avoid, aimed beside a doorway of 0.8 m",
    "follow_gap": "winding tracks, and the labyrinth",
}
FLAWS = {
    "false alarm": "the result doubts a localiser that is within half of the goal's tolerances",
    "off centre": "over 3 cm from the middle of a straight corridor",
    "not back": "a rectangle did not get back to its start from a dead end, or after a failure",
    "too near": "within 0.2 m of a person, a disc of radius 0.22 m, while approaching at over 0.15 m/s",
    "kept someone standing": "for over 3 s in encounters, or 5 s in waiting_hall",
    "slow": "over 35 s across the waiting hall",
    "close pass": "within 0.2 m of something that rolls, or 0.4 m of a chair's column",
    "forced a stop": "something that rolls had to stop for the robot",
    "floor unseen": "an exploration saw under 99% of the floor",
    "long way": "it drove over 1.3 times as far as the survey with the map",
    "yielded to nobody": "over 1% of a survey's time was in the phase yielding",
}


def legend() -> str:
    scenes, flaws = ([f"  {name}: {words}" for name, words in each.items()] for each in (SCENES, FLAWS))
    return "\n".join(["Families:", *scenes, _FAULTS, "", "Flaws:", *flaws])

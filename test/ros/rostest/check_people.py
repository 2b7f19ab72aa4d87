#!/usr/bin/env python3
import unittest

import rospy
import rostest
from corridor_scout.msg import TrackArray
from support import Truth, ask, until
from visualization_msgs.msg import MarkerArray


class People(unittest.TestCase):
    def test_someone_comes_through_the_corridor(self):
        truth, news, live, drawn = Truth(), [], [], []
        topics = ("tracks", TrackArray, news), ("live/tracks", TrackArray, live), ("track_markers", MarkerArray, drawn)
        listeners = [rospy.Subscriber(topic, kind, kept.append) for topic, kind, kept in topics]
        until(lambda: all(each.get_num_connections() for each in listeners))
        status, result = ask("client", 3, 0, 0)
        assert status == 0 and "yielding" in result["phases"] and truth.contacts == 0, result
        assert {each.header.frame_id for each in news} == {"map"} and live[-1].header.frame_id == "base_link"
        inside = [track for each in news for track in each.tracks if 2.5 < track.position.x < 4.5]
        walking = [track for track in inside if abs(track.velocity.x) > 0.3]  # they stand while the robot is in the way
        assert all(abs(track.position.y) < 0.3 for track in inside), inside
        assert walking and all(track.velocity.x < 0 for track in walking), inside
        assert any(track.has_moved for each in live for track in each.tracks)
        assert any(marker.ns == "velocities" for each in drawn for marker in each.markers)


if __name__ == "__main__":
    rospy.init_node("people_test")
    rostest.rosrun("corridor_scout", "people", People)

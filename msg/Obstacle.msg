# An upright cylinder.
geometry_msgs/Pose pose  # its centre, in the plane of the frame; the orientation is always the identity
float64 radius
float64 confidence       # from 0.5 to 1; it ranks finds, and is no calibrated probability
string[] methods         # those that saw it: circle_fit, distance_map, pole
uint32 views             # the scans behind it

# An upright cylinder.
geometry_msgs/Pose pose  # its centre, in the plane of the frame; the orientation is always the identity
float64 radius
float64 confidence       # the chance that it is a cylinder of the wanted size
string[] methods         # those that saw it: circle_fit, distance_map, pole
uint32 views             # the scans behind it

# Something that has been seen to move, or a pair of legs.
uint32 id                       # stays the same for as long as it is tracked
geometry_msgs/Point position
geometry_msgs/Vector3 velocity  # over the ground, along the axes of the frame
float64 radius                  # for a person, that of the body
bool has_moved                  # false for a pair of legs that has only stood so far

"""Where the robot is: by its wheels, by matching scans to each other, and by matching them to the static map."""

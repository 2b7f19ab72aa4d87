Header header
Obstacle[] obstacles

"""Start and goal to a path; and the viewpoints of a survey. It knows neither time nor who follows the path."""

# Tiago is the default robot, so its profile changes nothing. docs/interface.md describes the settings.

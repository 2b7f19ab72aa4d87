# Tiago is the default robot, so its profile changes nothing. docs/interface.md lists every setting.

Header header
Track[] tracks

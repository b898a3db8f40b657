# The coordinator's answer to one robot's report.
uint64 coordinator
float64[] normals

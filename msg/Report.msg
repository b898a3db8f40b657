# What a filter tells the coordinator once a slot.
string name
float64[] position

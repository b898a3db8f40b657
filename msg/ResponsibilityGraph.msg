# Who yields to whom in one slot.
std_msgs/Header header
string[] names

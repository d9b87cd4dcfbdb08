# The task's own inventory
{}

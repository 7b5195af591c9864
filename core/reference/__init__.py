"""What is usual in a reference, what may be wrong with it, and where to find one."""

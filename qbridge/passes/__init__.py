"""IR to IR: the one pipeline that rewrites a program into what a target supports."""

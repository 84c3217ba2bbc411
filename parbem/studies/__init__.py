"""Many runs for one answer: rising degrees, and the nodes of variables that change the retarded matrices."""

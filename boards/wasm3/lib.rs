//! Empty: the firmware links the C library that the dependency builds.

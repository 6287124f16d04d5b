//! Empty: the firmware links the C that the dependency holds.

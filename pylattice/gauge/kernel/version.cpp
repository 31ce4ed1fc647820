#include "window.hpp"

// Raise this, and native.py's, with every change to a structure or a signature that Python relies on.
EXPORT int interface_version() { return 2; }

#pragma once

// <deque> does not compile where min and max are macros, as after windows.h.
#pragma push_macro("min")
#pragma push_macro("max")
#undef min
#undef max
#include <deque>
#pragma pop_macro("min")
#pragma pop_macro("max")

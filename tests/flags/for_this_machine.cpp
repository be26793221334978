#include "mixed.hpp"

double estimate_for_this_machine() { return own_filters_estimate(); }

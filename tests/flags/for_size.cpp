#include "mixed.hpp"

bool step_for_size(hvkf::Kalman<1, 1, 1>& filter) { return filter.predict().ok() && filter.update(3.0).ok(); }

#pragma once

// An earlier name of this header.
#include "hvkf/solver/window_core.hpp"

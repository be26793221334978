#pragma once

// An earlier name of this header.
#include "hvkf/solver/mmap.hpp"

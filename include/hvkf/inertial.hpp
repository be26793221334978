#pragma once

// Ready filters for an IMU: attitude, and navigation with GNSS or other aiding. The world's axes are east, north and
// up.

#include "hvkf/inertial/attitude.hpp"
#include "hvkf/inertial/navigation.hpp"
#include "hvkf/inertial/smoothing.hpp"

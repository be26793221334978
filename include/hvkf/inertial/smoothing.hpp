#pragma once

#include "hvkf/inertial/attitude_smoother.hpp"
#include "hvkf/inertial/navigation_smoother.hpp"

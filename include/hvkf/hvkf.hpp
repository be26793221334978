#pragma once

// Everything but hvkf/batch.hpp, which needs xsimd.

#include "hvkf/filter.hpp"
#include "hvkf/loss/fair.hpp"
#include "hvkf/loss/geman_mcclure.hpp"
#include "hvkf/loss/smoothed_huber.hpp"
#include "hvkf/loss/welsch.hpp"
#include "hvkf/model/angle.hpp"
#include "hvkf/model/kinematic.hpp"
#include "hvkf/model/nonlinear.hpp"
#include "hvkf/model/range.hpp"
#include "hvkf/model/whole_covariance.hpp"
#include "hvkf/presets.hpp"
#include "hvkf/smoother/fixed_lag.hpp"
#include "hvkf/smoother/smoother.hpp"
#include "hvkf/solver/cavi.hpp"
#include "hvkf/solver/lifted_regression.hpp"
#include "hvkf/tracker/analysis.hpp"
#include "hvkf/version.hpp"

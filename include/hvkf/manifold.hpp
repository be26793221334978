#pragma once

// States on manifolds: rotations, poses, products of these with vectors, and types of the user's own.

#include "hvkf/filter.hpp"
#include "hvkf/manifold/chart.hpp"
#include "hvkf/manifold/observed.hpp"
#include "hvkf/manifold/pose.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// A Filter whose state is a Manifold. Its models are a nonlinear_process() and nonlinear_sensor()s on that type.
/// The covariance, B and any supplied Jacobian speak of the error e in plus(x, e), for the x that they go with.
template <Manifold State, int P, class PolicyType, class Solver = MmapSolver<ScalarIn<State>>>
using ManifoldFilter = Filter<kDimensionOf<State>, P, PolicyType, ScalarIn<State>, Solver, detail::NoRecorder,
                              detail::ManifoldChart<State>>;

}  // namespace hvkf::inline HVKF_LAYOUT

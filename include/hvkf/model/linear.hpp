#pragma once

#include <concepts>

#include "hvkf/types.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// One step of x = A x + drive + B w, where w has P channels of nominal variance 1. B may have any shape and rank.
template <int N, int P, class T = double>
struct LinearProcess {
  MatrixArg<N, N, T> A{};   ///< Left out, the identity.
  MatrixArg<N, P, T> B{};   ///< Left out, no noise.
  VectorArg<N, T> drive{};  ///< The control input's effect, G u.
  T dt = 1;                 ///< How far the step moves the filter's clock.
};

/// y = C x + D v, where v has M channels of nominal variance 1.
template <int N, int M, class T = double>
struct LinearSensor {
  using Scalar = T;
  static constexpr int kStates = N;
  static constexpr int kSize = M;

  MatrixArg<M, N, T> C{};
  MatrixArg<M, M, T> D{};  ///< Invertible; D Dᵀ is the nominal R.
  Wrap<M, T> wrap_residual = nullptr;
};

/// A process and its one sensor, as the presets take them.
template <int N, int P, int M, class T = double>
struct LinearModel {
  MatrixArg<N, N, T> A{};
  MatrixArg<N, P, T> B{};
  MatrixArg<M, N, T> C{};
  MatrixArg<M, M, T> D{};
  VectorArg<N, T> drive{};
  T dt = 1;
  Wrap<M, T> wrap_residual = nullptr;
};

/// A process that gives the LinearProcess for a step of any length, and for any further arguments of predict().
/// It may have valid(), which is checked at each step.
template <class Model, int N, int P, class T = double, class... Inputs>
concept ProcessModel = requires(const Model& model, T dt, const Inputs&... inputs) {
  { model.discretise(dt, inputs...) } -> std::same_as<LinearProcess<N, P, T>>;
};

}  // namespace hvkf::inline HVKF_LAYOUT

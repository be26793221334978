#pragma once

#include "hvkf/core/diffuse.hpp"
#include "hvkf/core/linearise.hpp"
#include "hvkf/core/prepare.hpp"

namespace hvkf::detail {

/// A core works on a vector of coordinates. A chart says what state they stand for, and turns the user's functions of
/// that state into functions of them. Here the coordinates are the state.
template <class T, int N>
struct FlatChart {
  using State = Vector<N, T>;
  using StateArg = VectorArg<N, T>;
  using Prior = hvkf::Prior<N, T>;
  using Estimate = hvkf::Estimate<N, T>;
  static constexpr bool kIsFlat = true;

  Wrap<N, T> wrap = nullptr;

  static int states_in(const Prior& prior) {
    return static_cast<int>(prior.x.given() ? prior.x.rows() : prior.P.rows());
  }
  Status configure(Wrap<N, T> wrap_state) {
    wrap = wrap_state;
    return Status::ok;
  }

  /// Takes up a prior, and returns it in coordinates.
  const Prior& centre_on(const Prior& prior) { return prior; }
  const Prior& in_coordinates(const Prior& prior) const { return prior; }

  static Status check(const StateArg& x, int states) {
    Mat<T, N> mean;
    return load(mean, x, states, 1);
  }
  /// The mean that stands for x, which has been checked.
  Mat<T, N> move_to(const StateArg& x, int states) { return x.given() ? Mat<T, N>::of(x) : Mat<T, N>(states); }

  State state(const Mat<T, N>& mean) const { return to_eigen(mean); }
  /// Exactly symmetric.
  Matrix<N, N, T> covariance(const Mat<T, N>& /*mean*/, const Mat<T, N, N>& P) const { return to_eigen(mirrored(P)); }

  template <class Function>
  const Function& sensor_function(const Function& h) const {
    return h;
  }
  /// Becomes the chart after a step of f from `mean`, and returns f from the old coordinates to the new.
  template <class Function, class... Inputs>
  const Function& step_along(const Function& f, const Mat<T, N>& /*mean*/, const Inputs&... /*inputs*/) {
    return f;
  }
  /// Becomes the chart in which users see the covariance, moves `mean` to it, and returns the change's Jacobian.
  Mat<T, N, N> recentre(Mat<T, N>& mean) { return Mat<T, N, N>::identity(mean.rows()); }

  /// Replaces each number that defines the chart by change(number).
  template <class Change>
  void each_number(Change& /*change*/) {}

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(0);
  }
};

}  // namespace hvkf::detail

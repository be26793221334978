#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "hvkf/detail/factor.hpp"
#include "hvkf/detail/product.hpp"
#include "hvkf/model/nonlinear.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// The distance from an anchor to the position that the first `Axes` states hold.
template <int Axes, class T = double>
struct Range {
  VectorArg<Axes, T> anchor{};
  T offset = 0;  ///< A known distance across those axes, such as the anchor's height above a tag that moves in a plane.

  template <class State>
  typename State::Scalar operator()(const State& x) const {
    using std::sqrt;
    typename State::Scalar sum = offset * offset;
    for (int i = 0; i < anchor.size() && i < x.size(); ++i) sum += (x(i) - anchor(i)) * (x(i) - anchor(i));
    return sqrt(sum);
  }

  template <int N>
  Matrix<1, N, T> jacobian(const Vector<N, T>& x) const {
    const T distance = (*this)(x);
    Matrix<1, N, T> slope = Matrix<1, N, T>::Zero(1, x.size());
    for (int i = 0; distance > 0 && i < anchor.size() && i < x.size(); ++i) slope(i) = (x(i) - anchor(i)) / distance;
    return slope;
  }
};

template <int Axes, class T = double>
struct RangeSample {
  Range<Axes, T> to;
  T range = 0;
};

namespace detail {

/// Gauss-Newton under a Cauchy loss whose width shrinks to the noise. Returns the cost, or nothing if x is not fixed.
template <int Axes, class T>
std::optional<T> descend_to_fix(std::span<const RangeSample<Axes, T>> samples, T sd, T width, Estimate<Axes, T>& fix) {
  const int axes = static_cast<int>(fix.x.size());
  T cost = 0;
  for (int iteration = 0; iteration < 60; ++iteration) {
    width = at_least(width * T(0.7), 3 * sd);
    Small<T, Axes, Axes> normal(axes, axes);
    Small<T, Axes> pull(axes);
    cost = 0;
    for (const auto& sample : samples) {
      const T miss = sample.range - sample.to(fix.x);
      const T excess = miss * miss / (width * width);
      const auto slope = Small<T, Axes>::from(axes, sample.to.jacobian(fix.x));
      normal = gram(
          slope, [&](int /*j*/) { return 1 / (1 + excess); }, normal);
      pull = pull + slope * (miss / (1 + excess));
      cost += std::log1p(excess);
    }
    if (!invert_definite(normal)) return std::nullopt;
    const auto step = product<Small<T, Axes>>(normal, 1, pull);
    const T length = std::sqrt(dot(step, 0, step, 0));
    fix.x += to_eigen(step * (length > 10 * width ? 10 * width / length : T(1)));
    fix.P = to_eigen(normal * (sd * sd));
  }
  return is_finite(cost) && all_finite(fix.P) ? std::optional<T>(cost) : std::nullopt;
}

template <int Axes, class T>
std::optional<Estimate<Axes, T>> best_fix(std::span<const RangeSample<Axes, T>> samples, T sd) {
  if (samples.empty() || !is_positive(sd)) return std::nullopt;
  const auto axes = samples.front().to.anchor.size();
  const T share = 1 / static_cast<T>(samples.size());
  Vector<Axes, T> centre = Vector<Axes, T>::Zero(axes);
  T radius = 0;
  bool several_anchors = axes == 1;
  for (const auto& sample : samples) {
    if (!sample.to.anchor.has_size(axes, 1)) return std::nullopt;
    several_anchors = several_anchors || sample.to.anchor != samples.front().to.anchor;
    centre += share * sample.to.anchor;
    radius += share * sample.range;
  }
  std::optional<Estimate<Axes, T>> best;
  T least = kLargest<T>;
  for (int start = 0; several_anchors && start <= 2 * axes; ++start) {  // The centre, and both ways along each axis.
    Estimate<Axes, T> fix{centre, Matrix<Axes, Axes, T>::Zero(axes, axes)};
    if (start > 0) fix.x((start - 1) / 2) += start % 2 == 0 ? radius : -radius;
    if (const auto cost = descend_to_fix(samples, sd, radius, fix); cost && *cost < least) {
      least = *cost;
      best = fix;
    }
  }
  return best;
}

}  // namespace detail

/// The position that best explains some ranges of noise `sd`, a few of which may be wrong: a start for a filter.
/// Nothing if they do not fix it. With fewer than Axes + 1 anchors, or all in a line, its mirror image fits as well.
template <int Axes, class T>
std::optional<Estimate<Axes, T>> trilaterate(const std::vector<RangeSample<Axes, T>>& samples,
                                             std::type_identity_t<T> sd) {
  return detail::best_fix<Axes, T>(samples, sd);
}

}  // namespace hvkf::inline HVKF_LAYOUT

#pragma once

#include "hvkf/detail/belief.hpp"
#include "hvkf/detail/inlining.hpp"
#include "hvkf/detail/octet.hpp"
#include "hvkf/detail/stack.hpp"
#include "hvkf/detail/triangle.hpp"

namespace hvkf::detail {

/// One number for each mode.
template <class T>
using Modes = Octet<T>;
inline constexpr int kModes = Modes<float>::kLanes;

/// Only then do values stay in registers, so that it pays to write out loops and calls.
template <class T>
inline constexpr bool kModesFillOnePacket = packet_width<T>(kModes) == kModes;

/// Calls body(First) to body(kModes - 1).
template <class T, int First = 0, class Body>
void each_mode(const Body& body) {
  constexpr int kCount = kModes - First;
  each<kModesFillOnePacket<T> ? kCount : kDynamic>(kCount, [&](int k) { body(First + k); });
}

/// Entry i holds, for each mode, the probability of having come from mode i.
template <class T>
using Origins = Buffer<Modes<T>, kModes>;

/// The room where the sizes are known only at run time.
inline constexpr int kMostSlowErrors = 64;

/// One whitened value: cᵀx + slope · (slow error) + white noise.
template <class T, int N>
struct Row {
  Mat<T, N> c;
  T value = 0;
  int slow = -1;  // the slow error's place in the mixture, or -1
  T slope = 1;
};

/// A Gaussian for each mode, over the N states and then up to `Room` slow errors. The states' means are deviations from
/// the filter's. Of the covariance, the lower triangle is kept row by row, so that a slow error is added at its end.
template <class T, int N, int Room>
class Mixture {
  static constexpr int triangle(int size) { return size == kDynamic ? kDynamic : size * (size + 1) / 2; }
  /// A difference may lose this much. The top rungs nearly always lose more than kMildRatio, and a double has room.
  static constexpr T kWideRatio = sizeof(T) > sizeof(float) ? T(1e7) : kMildRatio<T>;
  using Number = Modes<T>;
  using Column = Stack<Number, size_sum(N, Room)>;

 public:
  /// What a row has to do with each mode.
  struct View {
    Column Pc;
    Number variance;    // cᵀ P c
    Number innovation;  // the value less cᵀx
  };

  /// Every mode has this covariance and a mean of zero, and there are no slow errors.
  void restart(const Mat<T, N, N>& P) {
    states_ = Extent<N>(P.rows());
    resize(states());
    each_row([&](int i) { x_[i] = T(0); });
    each_lower<N>(states(), [&](int i, int j) { at(i, j) = P(i, j); });
  }

  int states() const { return states_.get(); }
  int size() const { return x_.size(); }
  T mean(const Number& odds, int i) const { return (odds * x_[i]).sum(); }
  Mat<T, N> mean(const Number& odds) const {
    return Mat<T, N>::from(states(), [&](int i) { return mean(odds, i); });
  }

  /// The states' covariance over all modes, about a mean of zero.
  Mat<T, N, N> covariance(const Number& odds) const {
    Mat<T, N, N> P(states(), states());
    each_lower<N>(states(), [&](int i, int j) { P.set(i, j, (odds * (at(i, j) + x_[i] * x_[j])).sum()); });
    return mirrored(P);
  }

  /// Each mode becomes the mean and covariance of the modes that it came from.
  void mix(const Origins<T>& from) {
    const auto blend = [&](const auto& of_origin) {
      Number sum = from[0] * of_origin(0);
      each_mode<T, 1>([&](int origin) { sum = sum + from[origin] * of_origin(origin); });
      return sum;
    };
    const Column before = x_;
    each_row([&](int i) { x_[i] = blend([&](int origin) { return before[i][origin]; }); });
    const auto mix_row = [&](int i) {
      Origins<T> weighted;
      each_mode<T>([&](int origin) { weighted[origin] = from[origin] * (before[i][origin] - x_[i]); });
      for (int j = 0; j <= i; ++j) {
        Number spread = T(0);
        each_mode<T>([&](int origin) { spread = spread + weighted[origin] * (before[j][origin] - x_[j]); });
        at(i, j) = blend([&](int origin) { return at(i, j)[origin]; }) + spread;
      }
    };
    fused([&] {
      for (int i = 0; i < size(); ++i) mix_row(i);
    });
  }

  /// x = A x, and P = A P Aᵀ + noise(i, j), on the states.
  template <class Noise>
  void propagate(const Mat<T, N, N>& A, const Noise& noise) {
    using Square = Mat<Number, N, N>;
    const int n = states();
    const auto through_A = [&](Number* entries) {
      const auto moved = product<Mat<Number, N>>(A, 1, [&](int k, int /*j*/) { return entries[k]; });
      each<N>(n, [&](int i) { entries[i] = moved(i); });
    };
    through_A(&x_[0]);
    for (int i = n; i < size(); ++i) through_A(&at(i, 0));
    Square AP(n, n, {});
    for (int i = 0; i < n; ++i) {
      const auto row = symmetric_product<N>(n, &at(0, 0), Small<T, N>::from(n, [&](int k) { return A(i, k); }));
      each<N>(n, [&](int j) { AP.set(i, j, row(j)); });
    }
    const auto next = product<Square, Part::lower>(AP, n, transposed(A));
    each_lower<N>(n, [&](int i, int j) { at(i, j) = next(i, j) + noise(i, j); });
  }

  View view(const Row<T, N>& row) const {
    View out{Column(size()), T(0), T(0)};
    const auto Pc = symmetric_product<N>(states(), &at(0, 0), row.c);
    each<N>(states(), [&](int i) { out.Pc[i] = row.slow < states() ? Pc(i) : Pc(i) + at(row.slow, i) * row.slope; });
    for (int i = states(); i < size(); ++i) out.Pc[i] = along(row, [&](int j) { return lower(i, j); });
    out.variance = along(row, [&](int j) { return out.Pc[j]; }).above(T(0));
    out.innovation = innovation(row);
    return out;
  }
  Number innovation(const Row<T, N>& row) const {
    return row.value - along(row, [&](int j) { return x_[j]; });
  }

  /// cᵀv, where v has the entries entry(j).
  template <class Entry>
  Number along(const Row<T, N>& row, const Entry& entry) const {
    Number sum = row.slow < states() ? Number(T(0)) : entry(row.slow) * row.slope;
    Number odd = T(0);
    each_of_side<N>(states(),
                    [&](int j) { j % 2 == 0 ? sum = sum + entry(j) * row.c(j) : odd = odd + entry(j) * row.c(j); });
    return sum + odd;
  }

  /// The update with K = P c gain, in Joseph's form. `noise_share` is the gain times the noise's variance.
  void correct(const Row<T, N>& row, const View& seen, const Number& gain, const Number& noise_share) {
    const Number move = gain * seen.innovation;
    const Number taken = gain * seen.variance;
    each_row([&](int i) { x_[i] = x_[i] + seen.Pc[i] * move; });
    const bool cancels = taken.largest() > 1 - 1 / kWideRatio;
    const Number shrink = cancels ? gain : gain * (T(2) - taken - noise_share);
    add_to_entries([&](int i) { return seen.Pc[i] * (T(0) - shrink); }, [&](int j) { return seen.Pc[j]; });
    if (!cancels) return;
    apart([&] {  // P₁ + (K R - P₁ c) Kᵀ takes out what rounding left in P₁ along c.
      const View left = view(row);
      add_to_rows(
          0, [&](int i) { return (seen.Pc[i] * noise_share - left.Pc[i]) * gain; }, [&](int j) { return seen.Pc[j]; });
    });
  }

  /// The update with a given gain on the states, and none on the slow errors.
  void correct_with(const View& seen, const Mat<T, N>& K, T noise) {
    const auto gain = [&](int i) { return i < states() ? K(i) : T(0); };
    for (int i = 0; i < size(); ++i) {
      x_[i] = x_[i] + seen.innovation * gain(i);
      for (int j = 0; j <= i; ++j)
        at(i, j) =
            at(i, j) - seen.Pc[i] * gain(j) - seen.Pc[j] * gain(i) + (seen.variance + noise) * (gain(i) * gain(j));
    }
  }

  /// Every mode becomes the mean and covariance of them all.
  void merge(const Number& odds) {
    Origins<T> from;
    for (int origin = 0; origin < kModes; ++origin) from[origin] = odds[origin];
    mix(from);
  }

  /// Moves the states' means back by `shift`.
  void move_back(const Mat<T, N>& shift) {
    each<N>(states(), [&](int i) { x_[i] = x_[i] - shift(i); });
  }

  /// The sum of the variances and the squared means over all modes: finite if the mixture is.
  T magnitude() const {
    Number sum = T(0);
    each_row([&](int i) { sum = sum + at(i, i) + x_[i] * x_[i]; });
    return sum.sum();
  }

  /// Adds a slow error that is known to be zero, and returns its place.
  int add_slow() {
    const int place = size();
    resize(place + 1);
    x_[place] = T(0);
    for (int j = 0; j <= place; ++j) at(place, j) = T(0);
    return place;
  }

  /// Those after it move up one place.
  void remove_slow(int place) {
    for (int i = place + 1; i < size(); ++i) {
      x_[i - 1] = x_[i];
      for (int j = 0; j < i; ++j) at(i - 1, j) = at(i, j < place ? j : j + 1);
    }
    resize(size() - 1);
  }

  /// One step of a Gauss-Markov process: b = keep · b + noise of variance `added`.
  void age_slow(int place, T keep, T added) {
    x_[place] = x_[place] * keep;
    for (int j = 0; j <= place; ++j) at(place, j) = at(place, j) * keep;
    for (int i = place; i < size(); ++i) at(i, place) = at(i, place) * keep;
    at(place, place) = at(place, place) + added;
  }

  Number& at(int i, int j) { return lower_[triangle(i) + j]; }
  const Number& at(int i, int j) const { return lower_[triangle(i) + j]; }

  template <class Archive>
  void transfer(Archive& archive) {
    int slow = size() - states();
    archive.count(slow, Room == kDynamic ? kMostSlowErrors : Room);
    if constexpr (Archive::kReads) resize(states() + slow);
    for (int i = 0; i < size(); ++i) archive(x_[i]);
    for (int i = 0; i < lower_.size(); ++i) archive(lower_[i]);
  }

 private:
  const Number& lower(int i, int j) const { return at(at_least(i, j), at_most(i, j)); }

  void resize(int size) {
    x_.resize(size);
    lower_.resize(triangle(size));
  }

  template <class Body>
  void each_row(const Body& body) const {
    each<N>(states(), body);
    for (int i = states(); i < size(); ++i) body(i);
  }
  /// P += left rightᵀ, on the lower triangle.
  template <class Left, class Right>
  void add_to_entries(const Left& left, const Right& right) {
    add_outer<N>(states(), &at(0, 0), left, right);
    add_to_rows(states(), left, right);
  }
  template <class Left, class Right>
  void add_to_rows(int first, const Left& left, const Right& right) {
    for (int i = first; i < size(); ++i) {
      const Number factor = left(i);
      for (int j = 0; j <= i; ++j) at(i, j) = at(i, j) + factor * right(j);
    }
  }

  Column x_;
  Stack<Number, triangle(size_sum(N, Room))> lower_;
  [[no_unique_address]] Extent<N> states_{0};
};

}  // namespace hvkf::detail

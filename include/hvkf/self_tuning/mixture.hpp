#pragma once

#include "hvkf/detail/belief.hpp"
#include "hvkf/detail/inlining.hpp"
#include "hvkf/detail/quad.hpp"
#include "hvkf/detail/stack.hpp"
#include "hvkf/detail/triangle.hpp"

namespace hvkf::detail {

/// The room where the sizes are known only at run time.
inline constexpr int kMostSlowErrors = 64;

/// One whitened value: cᵀx + slope · (slow error) + white noise.
template <class T, int N>
struct Row {
  Mat<T, N> c;
  T value = 0;
  int slow = -1;  // which of the mixture's slow errors, or -1
  T slope = 1;
};

/// A Gaussian for each mode, over the N states and then up to `Room` slow errors. The states' means are deviations from
/// the filter's. Of the covariance, the lower triangle is kept row by row, so that a slow error is added at its end.
template <class T, int N, int Room>
class Mixture {
  static constexpr int triangle(int size) { return size == kDynamic ? kDynamic : size * (size + 1) / 2; }
  /// A difference may lose this much. The mode that has leapt often loses more than kMildRatio, and a double has room.
  static constexpr T kWideRatio = sizeof(T) > sizeof(float) ? T(1e7) : kMildRatio<T>;
  using Number = Quad<T>;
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
  T mean(const Number& probabilities, int i) const { return (probabilities * x_[i]).sum(); }
  Mat<T, N> mean(const Number& probabilities) const {
    return Mat<T, N>::from(states(), [&](int i) { return mean(probabilities, i); });
  }

  const Number& variance(int i) const { return at(i, i); }

  /// The states' covariance over all modes, about a mean of zero or of `centre`.
  Mat<T, N, N> covariance(const Number& probabilities) const { return covariance(probabilities, Mat<T, N>(states())); }
  Mat<T, N, N> covariance(const Number& probabilities, const Mat<T, N>& centre) const {
    Mat<T, N, N> P(states(), states());
    each_lower<N>(states(), [&](int i, int j) {
      P.set(i, j, (probabilities * (at(i, j) + (x_[i] - centre(i)) * (x_[j] - centre(j)))).sum());
    });
    return mirrored(P);
  }

  /// The IMM's mixing: mode j becomes the mean and covariance of itself, with the weight kept[j], and of all the modes
  /// under `probabilities`, with the rest.
  void mix(const Number& probabilities, const Number& kept) {
    Column deviations(size());
    const Number drawn = T(1) - kept;
    each_row([&](int i) {
      deviations[i] = x_[i] - (probabilities * x_[i]).total();
      x_[i] = x_[i] - drawn * deviations[i];
    });
    const auto mix_entry = [&](int i, int j) {
      const Number outer = deviations[i] * deviations[j];
      at(i, j) = kept * (at(i, j) + drawn * outer) + drawn * (probabilities * (at(i, j) + outer)).total();
    };
    each_lower<N>(states(), mix_entry);
    for (int i = states(); i < size(); ++i) {
      for (int j = 0; j <= i; ++j) mix_entry(i, j);
    }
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

  /// State i becomes the one at which row i of A has its 1, or else a new one, with the covariance `added`.
  void select(const Mat<T, N, N>& A, const Mat<T, N, N>& added) {
    const Mixture old = *this;
    states_ = Extent<N>(A.rows());
    resize(old.size() + A.rows() - A.cols());
    Buffer<int, kDynamic> source(size(), -1);
    for (int i = 0; i < size(); ++i) {
      for (int k = 0; i < states() && k < A.cols(); ++k) source[i] = A(i, k) != 0 ? k : source[i];
      if (i >= states()) source[i] = i - states() + old.states();
      x_[i] = source[i] < 0 ? Number(T(0)) : old.x_[source[i]];
      for (int j = 0; j <= i; ++j) {
        const bool kept = source[i] >= 0 && source[j] >= 0;
        at(i, j) = kept ? old.lower(source[i], source[j]) : Number(i < states() ? added(i, j) : T(0));
      }
    }
  }

  View view(const Row<T, N>& row) const {
    View out;
    view(row, out);
    return out;
  }
  void view(const Row<T, N>& row, View& out) const {
    out.Pc.resize(size());
    const auto Pc = symmetric_product<N>(states(), &at(0, 0), row.c);
    each<N>(states(),
            [&](int i) { out.Pc[i] = row.slow < 0 ? Pc(i) : Pc(i) + at(states() + row.slow, i) * row.slope; });
    for (int i = states(); i < size(); ++i) out.Pc[i] = along(row, [&](int j) { return lower(i, j); });
    out.variance = along(row, [&](int j) { return out.Pc[j]; }).above(T(0));
    out.innovation = innovation(row);
  }
  Number innovation(const Row<T, N>& row) const {
    return row.value - along(row, [&](int j) { return x_[j]; });
  }

  /// cᵀv, where v has the entries entry(j).
  template <class Entry>
  Number along(const Row<T, N>& row, const Entry& entry) const {
    Number sum = row.slow < 0 ? Number(T(0)) : entry(states() + row.slow) * row.slope;
    Number odd = T(0);
    each_of_side<N>(states(),
                    [&](int j) { j % 2 == 0 ? sum = sum + entry(j) * row.c(j) : odd = odd + entry(j) * row.c(j); });
    return sum + odd;
  }

  /// The update with K = P c gain, in Joseph's form. `noise_share` is the gain times the noise's variance.
  void correct(const Row<T, N>& row, const View& view, const Number& gain, const Number& noise_share) {
    const Number move = gain * view.innovation;
    const Number taken = gain * view.variance;
    each_row([&](int i) { x_[i] = x_[i] + view.Pc[i] * move; });
    const bool cancels = taken.largest() > 1 - 1 / kWideRatio;
    const Number shrink = cancels ? gain : gain * (T(2) - taken - noise_share);
    add_to_entries([&](int i) { return view.Pc[i] * (T(0) - shrink); }, [&](int j) { return view.Pc[j]; });
    if (!cancels) return;
    apart([&] {  // P₁ + (K R - P₁ c) Kᵀ takes out what rounding left in P₁ along c.
      const View left = this->view(row);
      add_to_rows(
          0, [&](int i) { return (view.Pc[i] * noise_share - left.Pc[i]) * gain; }, [&](int j) { return view.Pc[j]; });
    });
  }

  /// The update with a given gain on the states, and none on the slow errors.
  void correct_with(const View& view, const Mat<T, N>& K, T noise) {
    const auto gain = [&](int i) { return i < states() ? K(i) : T(0); };
    for (int i = 0; i < size(); ++i) {
      x_[i] = x_[i] + view.innovation * gain(i);
      for (int j = 0; j <= i; ++j)
        at(i, j) =
            at(i, j) - view.Pc[i] * gain(j) - view.Pc[j] * gain(i) + (view.variance + noise) * (gain(i) * gain(j));
    }
  }

  /// The sum over the modes of P c times `weights`, on the states.
  Mat<T, N> gain(const View& view, const Number& weights) const {
    return Mat<T, N>::from(states(), [&](int i) { return (weights * view.Pc[i]).sum(); });
  }

  /// Raises cᵀPc by `added`, and with it whatever is correlated with the row.
  void widen(const View& view, const Number& added) {
    const Number inverse = T(1) / view.variance.above(kTiny<T>);
    add_to_rows(
        0, [&](int i) { return view.Pc[i] * inverse * added; }, [&](int j) { return view.Pc[j] * inverse; });
  }
  /// P += variance · d dᵀ, where d is `direction` on the states, and -1 on the slow error `against`, if there is one.
  void add_noise(const Mat<T, N>& direction, const Number& variance, int against = -1) {
    const auto d = [&](int i) { return i < states() ? direction(i) : T(i == states() + against ? -1 : 0); };
    add_to_rows(
        0, [&](int i) { return variance * d(i); }, d);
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

  /// Adds a slow error that is known to be zero.
  void add_slow() {
    const int place = size();
    resize(place + 1);
    x_[place] = T(0);
    for (int j = 0; j <= place; ++j) at(place, j) = T(0);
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
  void predict_slow(int place, T keep, T added) {
    x_[place] = x_[place] * keep;
    for (int j = 0; j <= place; ++j) at(place, j) = at(place, j) * keep;
    for (int i = place; i < size(); ++i) at(i, place) = at(i, place) * keep;
    at(place, place) = at(place, place) + added;
  }

  void set_mean(int i, T value) { x_[i] = value; }
  void set_covariance(int i, int j, T value) { at(i, j) = value; }

  template <class Archive>
  void transfer(Archive& archive) {
    int slow = size() - states();
    archive.count(slow, Room == kDynamic ? kMostSlowErrors : Room);
    if constexpr (Archive::kReads) resize(states() + slow);
    for (int i = 0; i < size(); ++i) archive(x_[i]);
    for (int i = 0; i < lower_.size(); ++i) archive(lower_[i]);
  }

 private:
  Number& at(int i, int j) { return lower_[triangle(i) + j]; }
  const Number& at(int i, int j) const { return lower_[triangle(i) + j]; }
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

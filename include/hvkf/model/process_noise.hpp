#pragma once

#include <cmath>
#include <type_traits>
#include <utility>

#include "hvkf/model/derivatives.hpp"
#include "hvkf/model/nonlinear.hpp"

// Process noise as users know it, from which B is worked out for each step. The parts are joined with +.
// A part has kChannels<N, Function>, check(), and factor(f, x, dt, inputs...), which is its columns of B.
namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

template <class Figures>
Status check_noise_figures(const Figures& figures) {
  return all_finite(figures) && !(figures.array() < 0).any() ? Status::ok : Status::invalid_noise;
}

/// Numbers and vectors, end to end.
template <class... Figures>
auto figures_of(const Figures&... figures) {
  static_assert(sizeof...(Figures) > 0 && ((kEntriesOf<Figures> > 0) && ...),
                "hvkf: give the noise as numbers, or as vectors of fixed size");
  constexpr int kCount = (0 + ... + kEntriesOf<Figures>);
  Vector<kCount> all;
  (void)changed_inputs<kCount, double>([&](int i, double figure) { return all[i] = figure; }, figures...);
  return all;
}

/// B = ∂f/∂u · sd. An input holds through its step, so its error does too.
template <int Count>
struct InputNoise {
  template <int N, class Function>
  static constexpr int kChannels = Count;

  Vector<Count> figures;
  bool is_density = false;

  Status check() const { return check_noise_figures(figures); }

  template <class Function, class State, class T, class... Inputs>
  auto factor(const Function& f, const State& x, T dt, const Inputs&... inputs) const {
    const Vector<Count, T> sd = figures.template cast<T>() / (is_density ? std::sqrt(dt) : T(1));
    return (slope_by_inputs<Count>(f, sd, x, dt, inputs...) * sd.asDiagonal()).eval();
  }
};

template <class Function>
concept IntegratesNoise = Function::kIsContinuous;

/// B = unit · √dt. Under an ODE, the noise is carried through the motion instead, and has a channel for each state.
template <int Rows, int Cols>
struct Walk {
  template <int N, class Function>
  static constexpr int kChannels = IntegratesNoise<Function> ? N : Cols;

  Matrix<Rows, Cols> unit;
  Status fault = Status::ok;

  Status check() const { return fault; }

  template <class Function, class State, class T, class... Inputs>
  auto factor([[maybe_unused]] const Function& f, const State& x, T dt,
              [[maybe_unused]] const Inputs&... inputs) const {
    constexpr int kStates = Geometry<State>::kDimension;
    static_assert(sizes_agree(kStates, Rows), "hvkf: walk() needs a figure, or a row, for each state");
    const int n = Geometry<State>::dimension(x);
    Matrix<kStates, Cols, T> B(Matrix<kStates, Cols, T>::Zero(at_least(n, Rows), Cols));
    B.template topRows<Rows>() = unit.template cast<T>();
    if constexpr (IntegratesNoise<Function>) {
      using Square = Matrix<kStates, kStates, T>;
      return B.rows() == n ? f.noise_factor(Square(B.lazyProduct(B.transpose())), x, dt, inputs...) : Square();
    } else {
      return (B * std::sqrt(dt)).eval();
    }
  }
};

template <class Part>
concept NoisePart = requires {
  Part::template kChannels<1, int>;
};

/// Two matrices side by side. An empty one, if their rows differ.
template <class Left, class Right>
auto side_by_side(const Left& left, const Right& right) {
  Matrix<Left::RowsAtCompileTime, size_sum(Left::ColsAtCompileTime, Right::ColsAtCompileTime), typename Left::Scalar>
      both;
  if (left.rows() != right.rows()) return both;
  both.resize(left.rows(), left.cols() + right.cols());
  both << left, right;
  return both;
}

template <class First, class Second>
struct JoinedNoise {
  template <int N, class Function>
  static constexpr int kChannels = size_sum(First::template kChannels<N, Function>,
                                            Second::template kChannels<N, Function>);

  First first;
  Second second;

  Status check() const { return first_fault(first.check(), second.check()); }

  template <class... Arguments>
  auto factor(const Arguments&... arguments) const {
    return side_by_side(first.factor(arguments...), second.factor(arguments...));
  }
};

template <NoisePart First, NoisePart Second>
JoinedNoise<First, Second> operator+(const First& first, const Second& second) {
  return {first, second};
}

}  // namespace detail

/// White noise on the first inputs, in their units per √Hz, as a datasheet gives it. It has a channel for each figure.
template <class... Figures>
auto input_density(const Figures&... densities) {
  const auto figures = detail::figures_of(densities...);
  return detail::InputNoise<decltype(figures)::RowsAtCompileTime>{figures, true};
}

/// The same as the standard deviation of each sample, however long it holds.
template <class... Figures>
auto input_sd(const Figures&... deviations) {
  const auto figures = detail::figures_of(deviations...);
  return detail::InputNoise<decltype(figures)::RowsAtCompileTime>{figures, false};
}

/// A random walk of each state, in its units per √s. Where the size is Dynamic, further states have none.
template <class... Figures>
requires(std::is_arithmetic_v<Figures>&&...) auto walk(Figures... walks) {
  const auto figures = detail::figures_of(walks...);
  return detail::Walk<sizeof...(Figures), sizeof...(Figures)>{figures.asDiagonal(),
                                                              detail::check_noise_figures(figures)};
}

/// The same from the B of one second.
template <class Derived>
auto walk(const Eigen::EigenBase<Derived>& unit) {
  static_assert(Derived::RowsAtCompileTime > 0 && Derived::ColsAtCompileTime > 0,
                "hvkf: walk() needs a matrix of fixed size");
  const MatrixArg<Derived::RowsAtCompileTime, Derived::ColsAtCompileTime, typename Derived::Scalar> B(unit.derived());
  return detail::Walk<Derived::RowsAtCompileTime, Derived::ColsAtCompileTime>{
      B.template cast<double>(),
      detail::first_fault(B.fault(B.rows(), B.cols()), detail::all_finite(B) ? Status::ok : Status::invalid_noise)};
}

/// x = f(x, dt, inputs...), under noise from input_density(), input_sd() and walk(), which tells the channels.
template <int N, class Function, detail::NoisePart Noise, class Linearisation = Extended>
auto nonlinear_process(Function f, const Noise& noise, Linearisation linearisation = {}) {
  return NonlinearProcess<N, Noise::template kChannels<N, Function>, Function, Noise, Linearisation>{
      std::move(f), noise, linearisation};
}

}  // namespace hvkf::inline HVKF_LAYOUT

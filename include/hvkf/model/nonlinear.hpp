#pragma once

#include <type_traits>
#include <utility>

#include "hvkf/detail/rebind.hpp"
#include "hvkf/model/linearisation.hpp"
#include "hvkf/types.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// x = f(x, dt, inputs...) + B w. `noise` is B, or a function that returns it, of (x, dt) or of
/// (x, dt, inputs...), or is made of the parts in process_noise.hpp.
template <int N, int P, class Function, class Noise, class Linearisation = Extended>
struct NonlinearProcess {
  static_assert(!detail::kIsIterated<Linearisation>,
                "hvkf: Iterated relinearises at the updated state, which a predict does not have; use Extended or "
                "SigmaPoint for the process");
  static constexpr int kStates = N;
  static constexpr int kNoises = P;

  Function f;
  Noise noise;
  Linearisation linearisation{};

  Status check() const {
    return detail::first_fault(detail::fault_of_model(linearisation), detail::fault_of_model(f),
                               detail::fault_of_model(noise));
  }
};

/// y = h(x, arguments...) + D v, with the arguments of Sensor::with(). `h` returns an Eigen vector, or one number where
/// M is 1.
template <int N, int M, class Function, class Linearisation = Extended, class T = double>
struct NonlinearSensor {
  static_assert(std::is_same_v<Linearisation, Extended> || detail::kIsIterated<Linearisation> ||
                    detail::kIsSigmaPoint<Linearisation>,
                "hvkf: the linearisation must be Extended, Iterated or SigmaPoint");
  using Scalar = T;
  static constexpr int kStates = N;
  static constexpr int kSize = M;

  Function h;
  MatrixArg<M, M, T> D{};
  detail::Rebind<Linearisation, T> linearisation{};
  Wrap<M, T> wrap_residual = nullptr;
};

template <int N, int P, class Function, class Noise, class Linearisation = Extended>
auto nonlinear_process(Function f, const Noise& noise, Linearisation linearisation = {}) {
  if constexpr (requires { typename Noise::Scalar; }) {  // An Eigen expression must not outlive its operands.
    return NonlinearProcess<N, P, Function, MatrixArg<N, P, typename Noise::Scalar>, Linearisation>{std::move(f), noise,
                                                                                                    linearisation};
  } else {
    return NonlinearProcess<N, P, Function, Noise, Linearisation>{std::move(f), noise, linearisation};
  }
}

template <int N, int M, class T = double, class Function, class Linearisation = Extended>
NonlinearSensor<N, M, Function, Linearisation, T> nonlinear_sensor(
    Function h, const std::type_identity_t<MatrixArg<M, M, T>>& D, Linearisation linearisation = {},
    std::type_identity_t<Wrap<M, T>> wrap_residual = nullptr) {
  static_assert(std::is_same_v<Linearisation, detail::Rebind<Linearisation, T>>,
                "hvkf: the linearisation has another scalar type than the sensor, as in SigmaPoint<double> with float");
  return {std::move(h), D, linearisation, wrap_residual};
}

namespace detail {

template <int N, int P, class Function, class Noise, class Method>
void as_nonlinear_process(const NonlinearProcess<N, P, Function, Noise, Method>& model);
template <class Model>
concept IsNonlinearProcess = requires(const Model& model) {
  detail::as_nonlinear_process(model);
};

/// The B of a step from x.
template <class Model, class State, class T, class... Inputs>
MatrixArg<Model::kStates, Model::kNoises, T> noise_factor(const Model& model, [[maybe_unused]] const State& x,
                                                          [[maybe_unused]] T dt,
                                                          [[maybe_unused]] const Inputs&... inputs) {
  using Noise = decltype(model.noise);
  if constexpr (requires { model.noise.factor(model.f, x, dt, inputs...); }) {
    return model.noise.factor(model.f, x, dt, inputs...);
  } else if constexpr (std::is_constructible_v<MatrixArg<Model::kStates, Model::kNoises, T>, Noise>) {
    return model.noise;
  } else if constexpr (std::is_invocable_v<Noise, State, T>) {
    return model.noise(x, dt);
  } else {
    return model.noise(x, dt, inputs...);
  }
}

template <class Function, class Jacobian>
struct WithJacobian : Function {
  Jacobian jacobian;
};

}  // namespace detail

/// A lambda or functor with its Jacobian, which takes the same arguments. A functor may have a member jacobian()
/// instead.
template <class Function, class Jacobian>
auto with_jacobian(Function function, Jacobian jacobian) {
  return detail::WithJacobian<Function, Jacobian>{std::move(function), std::move(jacobian)};
}

/// The plain value of whatever number a generic model was called with, as for the index of a table.
template <class Number>
auto value_of(const Number& number) {
  if constexpr (std::is_arithmetic_v<Number>) {
    return number;
  } else {
    return number.value;
  }
}

/// The Eigen vector of these entries, in whatever number type a generic model was called with.
template <class... Entries>
auto vector_of(const Entries&... entries) {
  using Number = std::common_type_t<Entries...>;
  Eigen::Matrix<Number, sizeof...(Entries), 1> vector;
  Number* entry = vector.data();
  ((*entry++ = static_cast<Number>(entries)), ...);
  return vector;
}

}  // namespace hvkf::inline HVKF_LAYOUT

#pragma once

#include <array>
#include <cstddef>
#include <string_view>
#include <tuple>
#include <type_traits>

#include "hvkf/model/derivatives.hpp"
#include "hvkf/model/error_states.hpp"
#include "hvkf/model/linear.hpp"
#include "hvkf/model/nonlinear.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// The user's state and the K errors: the head and the tail of a vector, or on a manifold, a tuple of the two.
template <int K, class State>
auto split_state(const State& x) {
  if constexpr (requires { x.template tail<K>(); }) {
    return std::tuple(x.template head<State::RowsAtCompileTime - K>().eval(), x.template tail<K>().eval());
  } else {
    return x;
  }
}
template <class State, class Own, class Errors>
State joined_state(const Own& own, const Errors& errors) {
  if constexpr (requires { State::RowsAtCompileTime; }) {
    return (State() << own, errors).finished();
  } else {
    return {own, errors};
  }
}

template <int K>
struct ErrorList {
  std::array<AddedState, static_cast<std::size_t>(K)> states;
  std::string_view sensor{};  // whose errors count; none for the inputs'

  const AddedState& operator[](int k) const { return states[static_cast<std::size_t>(k)]; }
  bool counts(int k) const { return (*this)[k].sensor == sensor; }

  /// An entry's offset, or its scale error.
  template <class T>
  T total(const Vector<K, T>& errors, int entry, bool is_scale) const {
    T sum = 0;
    for (int k = 0; k < K; ++k)
      sum += counts(k) && (*this)[k].entry == entry && (*this)[k].is_scale == is_scale ? errors[k] : T(0);
    return sum;
  }
};

/// A linear model as the function of a NonlinearProcess, and as its noise.
template <class Model, int N, class T>
struct LinearMotion {
  Model model;

  Status check() const { return fault_of_model(model); }

  template <class... Inputs>
  Vector<N, T> operator()(const Vector<N, T>& x, T dt, const Inputs&... inputs) const {
    const auto step = model.discretise(dt, inputs...);
    return (step.A.given() ? (step.A * x).eval() : x) + step.drive;
  }
  template <class... Inputs>
  Matrix<N, N, T> jacobian(const Vector<N, T>& /*x*/, T dt, const Inputs&... inputs) const {
    const auto step = model.discretise(dt, inputs...);
    return step.A.given() ? step.A.derived() : Matrix<N, N, T>::Identity();
  }
};
struct LinearNoise {
  template <class Motion, class State, class... Arguments>
  auto factor(const Motion& motion, const State& /*x*/, const Arguments&... arguments) const {
    return motion.model.discretise(arguments...).B;
  }
};

/// The user's process on the corrected inputs, and the errors' own steps. `U` entries of the inputs may have errors.
template <class Process, int K, int U>
struct AugmentedMotion {
  static constexpr int kOwn = Process::kStates;

  Process process;
  ErrorList<K> list;

  Status check() const {
    Status status = process.check();
    for (int k = 0; k < K; ++k) status = first_fault(status, list[k].check());
    return status;
  }

  template <class State, class T, class... Inputs>
  requires std::is_same_v<typename Geometry<State>::Number, T> State operator()(const State& x, T dt,
                                                                                const Inputs&... inputs) const {
    return corrected(x, inputs...)([&]<class Own>(const Own& own, Vector<K, T> errors, const auto&... each) {
      for (int k = 0; k < K; ++k) errors[k] *= list[k].kept(dt);
      return joined_state<State>(returned_as<Own>(process.f(own, dt, each...)), errors);
    });
  }

  template <class State, class T, class... Inputs>
  auto jacobian(const State& x, T dt, const Inputs&... inputs) const {
    Matrix<kOwn + K, kOwn + K, T> A = Matrix<kOwn + K, kOwn + K, T>::Zero();
    for (int k = 0; k < K; ++k) A(kOwn + k, kOwn + k) = list[k].kept(dt);
    corrected(x, inputs...)([&]<class Own>(const Own& own, const Vector<K, T>& errors, const auto&... each) {
      A.template topLeftCorner<kOwn, kOwn>() =
          slope_by_state(process.f, returned_as<Own>(process.f(own, dt, each...)), own, dt, each...);
      if constexpr (U > 0) A.template topRightCorner<kOwn, K>() = slope_by_errors(own, errors, dt, each...);
    });
    return A;
  }

  template <class State, class T, class... Inputs>
  auto noise_factor(const State& x, T dt, const Inputs&... inputs) const {
    constexpr int kChannels = Process::kNoises;
    MatrixArg<kOwn + K, kChannels + K, T> B = Matrix<kOwn + K, kChannels + K, T>::Zero();
    for (int k = 0; k < K; ++k) B(kOwn + k, kChannels + k) = list[k].noise(dt);
    corrected(x, inputs...)([&](const auto& own, const auto& /*errors*/, const auto&... each) {
      const auto part = detail::noise_factor(process, own, dt, each...);
      B.template topLeftCorner<kOwn, kChannels>() = part;
      if (!part.has_size(kOwn, kChannels)) B = Matrix<Dynamic, Dynamic, T>();  // The wrong size.
    });
    return B;
  }

 private:
  /// What calls body(the user's state, the errors, the inputs less their errors).
  template <class State, class... Inputs>
  auto corrected(const State& x, const Inputs&... inputs) const {
    using T = typename Geometry<State>::Number;
    const auto parts = split_state<K>(x);
    const auto correct = [&](int entry, T reading) {
      return (reading - list.total(std::get<1>(parts), entry, false)) /
             (1 + list.total(std::get<1>(parts), entry, true));
    };
    return [all = std::tuple_cat(parts, changed_inputs<U, T>(correct, inputs...))](const auto& body) {
      return std::apply(body, all);
    };
  }

  /// With u = (reading - offset) / (1 + scale).
  template <class Own, class T, class... Inputs>
  Matrix<kOwn, K, T> slope_by_errors(const Own& own, const Vector<K, T>& errors, T dt, const Inputs&... inputs) const {
    Vector<U, T> u;
    (void)changed_inputs<U, T>([&](int entry, T value) { return entry < U ? u[entry] = value : value; }, inputs...);
    Vector<U, T> reach = Vector<U, T>::Zero();
    Matrix<U, K, T> by_errors = Matrix<U, K, T>::Zero();
    for (int k = 0; k < K; ++k) {
      if (!list.counts(k)) continue;
      const int entry = list[k].entry;
      by_errors(entry, k) = -(list[k].is_scale ? u[entry] : T(1)) / (1 + list.total(errors, entry, true));
      reach[entry] += std::abs(by_errors(entry, k)) * static_cast<T>(list[k].model.sd + list[k].model.walk);
    }
    return slope_by_inputs<U>(process.f, reach, own, dt, inputs...) * by_errors;
  }
};
struct AugmentedNoise {
  template <class Motion, class... Arguments>
  auto factor(const Motion& motion, const Arguments&... arguments) const {
    return motion.noise_factor(arguments...);
  }
};

template <int N, int M, class T>
struct LinearReading {
  MatrixArg<M, N, T> C;

  Status check() const { return C.given() && C.has_size(M, N) ? Status::ok : Status::wrong_size; }
  Vector<M, T> operator()(const Vector<N, T>& x) const { return C * x; }
  Matrix<M, N, T> jacobian(const Vector<N, T>& /*x*/) const { return C; }
};

/// (1 + scale) h(x) + offset.
template <class Function, int N, int M, int K, class T>
struct AugmentedReading {
  Function h;
  ErrorList<K> list;
  bool is_named = false;

  Status check() const {
    bool found = false;
    for (int k = 0; is_named && k < K; ++k) {
      found = found || (list.counts(k) && !list.sensor.empty());
      if (list.counts(k) && list[k].entry >= M) return Status::invalid_channel;
    }
    return is_named && !found ? Status::unknown_name : fault_of_model(h);
  }

  template <class State, class... Arguments>
  requires std::is_same_v<typename Geometry<State>::Number, T> Vector<M, T>
  operator()(const State& x, const Arguments&... arguments) const {
    const auto [own, errors] = split_state<K>(x);
    auto y = returned_as<Vector<M, T>>(h(own, arguments...));
    for (int i = 0; is_named && i < M; ++i) y[i] += y[i] * list.total(errors, i, true) + list.total(errors, i, false);
    return y;
  }

  template <class State, class... Arguments>
  Matrix<M, N + K, T> jacobian(const State& x, const Arguments&... arguments) const {
    const auto [own, errors] = split_state<K>(x);
    const auto y = returned_as<Vector<M, T>>(h(own, arguments...));
    Matrix<M, N + K, T> C = Matrix<M, N + K, T>::Zero();
    C.template leftCols<N>() = slope_by_state(h, y, own, arguments...);
    for (int i = 0; is_named && i < M; ++i) C.row(i) *= 1 + list.total(errors, i, true);
    for (int k = 0; is_named && k < K; ++k) {
      if (list.counts(k)) C(list[k].entry, N + k) = list[k].is_scale ? y[list[k].entry] : T(1);
    }
    return C;
  }
};

template <class Process, int K, int U>
using AugmentedProcess = NonlinearProcess<Process::kStates + K, Process::kNoises + K, AugmentedMotion<Process, K, U>,
                                          AugmentedNoise, decltype(Process::linearisation)>;

}  // namespace detail

/// A process with K more states and noise channels, one for each error, in the order of their naming. It adapts the
/// prior and the sensors that were written without them. On a manifold, the state is std::tuple<State, Vector<K>>.
template <class Process, int K, int U>
struct WithErrors : detail::AugmentedProcess<Process, K, U> {
  /// From a Prior or a ManifoldPrior.
  template <class GivenPrior = Prior<Process::kStates>>
  auto prior(const GivenPrior& own) const {
    constexpr int kOwn = Process::kStates;
    using T = typename decltype(own.P)::Scalar;
    typename GivenPrior::template Extended<K> out{.P = Matrix<kOwn + K, kOwn + K, T>::Zero(), .time = own.time};
    out.P.template topLeftCorner<kOwn, kOwn>() = own.P;
    for (int i = 0; i < kOwn; ++i) {
      if (!own.P.given() || own.unknown.contains(i)) out.P(i, i) = detail::non_finite<T>(true);
    }
    for (int k = 0; k < K; ++k) out.P(kOwn + k, kOwn + k) = static_cast<T>(std::pow(this->f.list[k].model.sd, 2));
    bool fits = own.P.has_size(kOwn, kOwn) && own.unknown.fits(kOwn);
    if constexpr (requires { own.x.given(); }) {
      out.x = detail::joined_state<Vector<kOwn + K, T>>(own.x, Vector<K, T>::Zero());
      fits = fits && own.x.has_size(kOwn, 1);
    } else if (own.x) {
      out.x.emplace(*own.x, Vector<K, T>::Zero());
    }
    if (!fits) out.P = Matrix<Dynamic, Dynamic, T>();  // The wrong size.
    return out;
  }

  /// The model of a sensor that has none of the errors.
  template <class Model>
  auto sensor(const Model& model) const {
    return adapted(model, {}, false);
  }
  /// The model of the sensor that has the errors of this name.
  template <class Model>
  auto sensor(std::string_view name, const Model& model) const {
    return adapted(model, name, true);
  }

 private:
  template <int N, int M, class T>
  auto adapted(const LinearSensor<N, M, T>& model, std::string_view name, bool is_named) const {
    return adapted(
        NonlinearSensor<N, M, detail::LinearReading<N, M, T>, Extended, T>{{model.C}, model.D, {}, model.wrap_residual},
        name, is_named);
  }
  template <int N, int M, class Function, class Method, class T>
  auto adapted(const NonlinearSensor<N, M, Function, Method, T>& model, std::string_view name, bool is_named) const {
    static_assert(N == Process::kStates && M != Dynamic,
                  "hvkf: sensor() takes a model of fixed size, written on the states without their errors");
    return NonlinearSensor<N + K, M, detail::AugmentedReading<Function, N, M, K, T>, Method, T>{
        {model.h, {this->f.list.states, name}, is_named}, model.D, model.linearisation, model.wrap_residual};
  }
};

/// Adds the errors from input_offset(), input_scale(), sensor_offset() and sensor_scale() to a process, as states.
/// A linear model of the user's must state its kStates, kNoises and Scalar.
template <class Model, class... Errors>
auto with_errors(const Model& model, const Errors&... errors) {
  static_assert(Model::kStates != Dynamic && Model::kNoises != Dynamic && sizeof...(Errors) > 0,
                "hvkf: with_errors() takes a process of fixed size, and at least one error");
  if constexpr (detail::IsNonlinearProcess<Model>) {
    constexpr int kCount = (Errors::kCount + ...);
    constexpr int kInputs = [] {
      int most = 0;
      for (const int end : {Errors::kInputs...}) most = end > most ? end : most;
      return most;
    }();
    const auto list = [](const auto&... states) { return detail::ErrorList<kCount>{{states...}}; };
    return WithErrors<Model, kCount, kInputs>{
        {{model, std::apply(list, std::tuple_cat(errors.states...))}, {}, model.linearisation}};
  } else {
    using Motion = detail::LinearMotion<Model, Model::kStates, typename Model::Scalar>;
    return with_errors(NonlinearProcess<Model::kStates, Model::kNoises, Motion, detail::LinearNoise>{{model}, {}},
                       errors...);
  }
}

}  // namespace hvkf::inline HVKF_LAYOUT

#pragma once

#include <cmath>

#include "hvkf/core/diffuse.hpp"
#include "hvkf/core/transition.hpp"
#include "hvkf/model/linear.hpp"
#include "hvkf/model/nonlinear.hpp"
#include "hvkf/status.hpp"

// Checks what users give, and brings it into the form that the cores take.
namespace hvkf::detail {

/// Copies a matrix that may have been left out, in which case it is zero.
template <class Out, class Given>
Status load(Out& out, const Given& given, int rows, int cols) {
  if (!given.given()) {
    out = Out(rows, cols);
    return Status::ok;
  }
  if (!given.has_size(rows, cols)) return Status::wrong_size;
  out = Out::of(given);
  return all_finite(given) ? Status::ok : Status::non_finite;
}

/// The first of these that is not ok.
template <class... Rest>
Status first_fault(Status first, Rest... rest) {
  ((first = first == Status::ok ? rest : first), ...);
  return first;
}

template <class T>
Status check_step_length(T dt) {
  if (!is_finite(dt)) return Status::non_finite;
  return dt < 0 ? Status::too_late : Status::ok;
}

template <class T, int N>
HVKF_COLD Status prepare_prior(const Prior<N, T>& prior, int n, Belief<T, N>& belief, Diffuse<T, N>& diffuse) {
  belief = {Mat<T, N>(n), Mat<T, N, N>(n, n)};
  Small<T, N, N> P(n, n);
  const Status status =
      first_fault(n > 0 ? Status::ok : Status::wrong_size, load(belief.x, prior.x, n, 1), load(P, prior.P, n, n));
  if (status != Status::ok) return status;
  if (!prior.unknown.fits(n)) return Status::invalid_channel;
  if (prior.time && !is_finite(*prior.time)) return Status::non_finite;
  Small<T, N, N> unknown(n, n);
  for (int j = 0; j < P.cols(); ++j) {
    unknown.set(j, j, !prior.P.given() || prior.unknown.contains(j) ? 1 : 0);
    for (int i = 0; i < j; ++i) {
      const T size = std::sqrt(std::abs(P(i, i))) * std::sqrt(std::abs(P(j, j)));
      if (std::abs(P(i, j) - P(j, i)) > std::sqrt(kEpsilon<T>) * size) return Status::asymmetric_covariance;
    }
  }
  mirror(P);
  if (!is_semi_definite(P)) return Status::indefinite_covariance;
  belief.P = Mat<T, N, N>::of(P);
  diffuse = Diffuse<T, N>(unknown);
  return Status::ok;
}

template <class T, int N, int P>
Status prepare_step(Transition<T, N, P>& step, const LinearProcess<N, P, T>& model, int n, int p) {
  const Status status = first_fault(check_step_length(model.dt), load(step.A, model.A, n, n),
                                    load(step.B, model.B, n, p), load(step.drive, model.drive, n, 1));
  if (status != Status::ok) return status;
  if (!model.A.given()) step.A = Mat<T, N, N>::identity(n);
  step.extra = Mat<T, N, N>(n, n);
  step.dt = model.dt;
  step.complete();
  return Status::ok;
}

template <class Model>
inline constexpr bool kIsNonlinearProcess = false;
template <int N, int P, class Function, class Noise, class Method>
inline constexpr bool kIsNonlinearProcess<NonlinearProcess<N, P, Function, Noise, Method>> = true;

template <class T, int N, int P, int ModelN, int ModelP, class Function, class Noise, class Method, class Core,
          class... Inputs>
Status linearise_step(Transition<T, N, P>& step, const NonlinearProcess<ModelN, ModelP, Function, Noise, Method>& model,
                      const Core& core, Wrap<N, T> wrap, T dt, const Inputs&... inputs) {
  static_assert(ModelN == N && ModelP == P, "hvkf: the process model has other sizes than the filter");
  const int n = core.mean().rows();
  if (!is_valid(model.linearisation)) return Status::invalid_model;
  const auto fit = [&] {
    if constexpr (kIsSigmaPoint<Method>) {
      return regress<N>(model.f, core.belief(), static_cast<T>(model.linearisation.kappa), n, wrap, dt, inputs...);
    } else {
      return tangent<N>(model.f, core.mean(), n, dt, inputs...);
    }
  }();
  const auto B = [&]() -> MatrixArg<N, P, T> {
    if constexpr (std::is_constructible_v<MatrixArg<N, P, T>, Noise>)
      return model.noise;
    else
      return model.noise(to_eigen(core.mean()), dt);
  }();
  if (!fit.fits) return Status::wrong_size;
  if (const Status status = load(step.B, B, n, core.process().count()); status != Status::ok) return status;
  if (!all_finite(fit.value) || !all_finite(fit.slope)) return Status::non_finite;
  step.A = Mat<T, N, N>::from(n, n, transposed(fit.slope));
  step.drive = Mat<T, N>::of(fit.value);
  step.drive_is_mean = true;
  step.extra = Mat<T, N, N>::of(fit.extra);
  step.dt = dt;
  step.complete();
  return Status::ok;
}

}  // namespace hvkf::detail

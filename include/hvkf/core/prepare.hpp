#pragma once

#include "hvkf/core/diffuse.hpp"
#include "hvkf/core/transition.hpp"
#include "hvkf/model/linear.hpp"
#include "hvkf/status.hpp"

// Checks what users give, and brings it into the form that the cores take.
namespace hvkf::detail {

/// Copies a matrix that may have been left out, in which case it is zero. Its entries are not looked at.
template <class Out, class Given>
Status copy_in(Out& out, const Given& given, int rows, int cols) {
  const Status status = given.given() ? given.fault(rows, cols) : Status::ok;
  out = given.given() && status == Status::ok ? Out::load(given) : Out(rows, cols);
  return status;
}

/// The same, and they must be finite.
template <class Out, class Given>
Status load(Out& out, const Given& given, int rows, int cols) {
  const Status status = copy_in(out, given, rows, cols);
  return status == Status::ok && !all_finite(out) ? Status::non_finite : status;
}

template <class T>
Status check_step_length(T dt) {
  if (!is_finite(dt)) return Status::non_finite;
  return dt < 0 ? Status::too_late : Status::ok;
}

template <class T, int N>
Status prepare_prior(const Prior<N, T>& prior, int n, Belief<T, N>& belief, Diffuse<T, N>& diffuse) {
  belief = {Mat<T, N>(n), Mat<T, N, N>(n, n)};
  Small<T, N, N> P(n, n);
  Status status = first_fault(n > 0 ? Status::ok : Status::wrong_size, load(belief.x, prior.x, n, 1),
                              copy_in(P, prior.P, n, n), prior.unknown.fits(n) ? Status::ok : Status::invalid_channel,
                              !prior.time || is_finite(*prior.time) ? Status::ok : Status::non_finite);
  if (status != Status::ok) return status;
  Small<T, N, N> unknown(n, n);
  for (int j = 0; j < P.cols(); ++j) {
    const bool infinite = !is_finite(P(j, j)) && !is_nan(P(j, j)) && P(j, j) > 0;
    unknown.set(j, j, !prior.P.given() || prior.unknown.contains(j) || infinite ? 1 : 0);
    for (int i = 0; infinite && i < P.rows(); ++i) {
      P.set(i, j, 0);
      P.set(j, i, 0);
    }
  }
  Small<T, N, N> factor;
  if (status = checked_factor(P, factor); status != Status::ok) return status;
  for (int i = 0; i < P.rows(); ++i) P.set(i, i, at_least(P(i, i), T(0)));
  belief.P = Mat<T, N, N>::of(mirrored(P));
  diffuse = Diffuse<T, N>(unknown);
  return Status::ok;
}

/// An entry that is not finite shows in the step's result, so it is not looked for here.
template <class T, int N, int P>
Status check_step(const LinearProcess<N, P, T>& model, int n, int p) {
  const auto fault = [](const auto& given, int rows, int cols) {
    return has_entries(given) ? given.fault(rows, cols) : Status::ok;
  };
  return first_fault(check_step_length(model.dt), fault(model.A, n, n), fault(model.B, n, p), fault(model.drive, n, 1));
}

template <class T, int N, int P>
Status prepare_step(Transition<T, N, P>& step, const LinearProcess<N, P, T>& model, int n, int p) {
  if (const Status status = check_step(model, n, p); status != Status::ok) return status;
  rarely([&] { step = {model, n, p}; });
  return step.finite() ? Status::ok : Status::non_finite;
}

}  // namespace hvkf::detail

#pragma once

#include <utility>

#include "hvkf/core/measurement.hpp"
#include "hvkf/solver/residual_fit.hpp"

namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// What an update makes of the belief.
template <class Number, int N, int M>
struct Posterior {
  Mat<Number, N> shift;     // K r
  Mat<Number, N, N> P;      // its lower triangle
  Small<Number, M> errors;  // the sensor channels' E
};

/// A fit of a measurement's residual, with the belief that it corrects.
template <class Number, int N, int M, class SensorFit, class ProcessFit, int P = 0>
class Regression : public ResidualFit<Number, M, SensorFit, ProcessFit> {
  using Fit = ResidualFit<Number, M, SensorFit, ProcessFit>;
  using Square = typename Fit::Square;
  using Tall = Mat<Number, N, M>;

 public:
  using Fit::kHasProcess;
  using Fit::v;
  using Fit::w;

  /// `prior` must be whole. B is the loading of w on the state.
  HVKF_INLINE Regression(const Belief<Number, N>& prior, const Measurement<Number, N, M>& z, const auto& sensor,
                         const auto& process, const Square* extra = nullptr, const Mat<Number, N, P>* B = nullptr)
      : Regression(product<Tall>(prior.P, z.rows(), z.Ct), prior, z, sensor, process, extra, B) {}

  /// The covariance is Joseph's, of the robust gain under the predicted scales.
  Posterior<Number, N, M> posterior(bool reweighted) const {
    if constexpr (SensorFit::kIsDirect && !kHasProcess && kFavoursSpeed) {
      typename Fit::Values E;
      if (this->differences_hold(reweighted, E)) [[likely]] {
        const Tall K = this->gain(PCt_);
        return {Fit::shift(K), this->covariance_by_difference(P_, PCt_, K, reweighted), E};
      }
    }
    return apart_with([reweighted](const Regression& all) { return all.written_out_posterior(reweighted); }, *this);
  }

  Mat<Number, N> shift() const { return Fit::shift(written_out_gain(reweighted_PCt())); }

 private:
  HVKF_INLINE Regression(Tall&& PCt, const Belief<Number, N>& prior, const Measurement<Number, N, M>& z,
                         const auto& sensor, const auto& process, const Square* extra, const Mat<Number, N, P>* B)
      : Fit(dots<Square, Part::symmetric>(z.Ct, PCt), z.r, sensor, process, extra),
        P_(prior.P),
        Ct_(z.Ct),
        B_(B),
        PCt_(std::move(PCt)) {}

  decltype(auto) reweighted_PCt() const {
    if constexpr (kHasProcess) {
      return product<Tall>(scale_columns(*B_, w.lambda - w.tau2), this->rows(), transposed(w.G), PCt_);
    } else {
      return (PCt_);
    }
  }

  Tall written_out_gain(const Tall& PCt) const { return product<Tall>(PCt, this->rows(), this->inverse()); }

  Posterior<Number, N, M> written_out_posterior(bool reweighted) const {
    const Tall PCt = reweighted_PCt();
    const Tall K = written_out_gain(PCt);
    const Square R = this->noise(reweighted ? v.lambda : v.tau2);
    auto prior = P_;
    if constexpr (kHasProcess) {
      if (reweighted) prior = gram(*B_, w.lambda - w.tau2, P_);
    }
    return {Fit::shift(K), joseph(prior, Ct_, reweighted ? PCt : PCt_, K, product<Tall>(K, this->rows(), R)),
            this->errors(v, reweighted)};
  }

  const Mat<Number, N, N>& P_;
  Tall Ct_;
  const Mat<Number, N, P>* B_;
  Tall PCt_;
};

/// The channels of the latest predict, some of which may be open to reweighting.
template <class Number, int N, int P, class Rules>
struct OpenProcess {
  static constexpr int kNoises = P;
  static constexpr bool kAdapts = Rules::kWeighs || Rules::kTracks;

  const Rules& rules;
  typename Rules::template States<Number> predicted;
  Buffer<Mask<Number>, P> open;
  Mat<Number, N, P> B;
};

/// Calls body(regression, z), with G written out for the sensor's channels and for the process's.
template <class Number, int N, int M, class Rules, class States, class Process, class Body>
auto with_loaded_regression(const Belief<Number, N>& prior, const Measurement<Number, N, M>& z, const States& predicted,
                            const Rules& rules, const Process& process, const Body& body) {
  const Coupling<Number, M> coupling = z.loading();
  const Buffer<Mask<Number>, M> all(z.rows(), Number(ScalarOf<Number>(0)) < Number(ScalarOf<Number>(1)));
  const auto v = [&] { return loaded_fit(rules, predicted, all, coupling.G, z.is_coupled); };
  if constexpr (Process::kAdapts) {
    const auto CB = Small<Number, M, Process::kNoises>::from(z.rows(), process.B.cols(),
                                                             [&](int i, int j) { return dot(z.Ct, i, process.B, j); });
    const auto w = [&] { return loaded_fit(process.rules, process.predicted, process.open, CB, true); };
    Regression<Number, N, M, decltype(v()), decltype(w()), Process::kNoises> regression(prior, z, v, w, &coupling.extra,
                                                                                        &process.B);
    return body(regression, z);
  } else {
    Regression<Number, N, M, decltype(v()), NoChannels> regression(prior, z, v, kNoChannels, &coupling.extra);
    return body(regression, z);
  }
}

/// Calls body(regression, z) for a measurement, whose sensor has these rules and predicted states.
/// process() returns an OpenProcess.
template <class Number, int N, int M, class Rules, class States, class Process, class Body>
auto with_regression(const Belief<Number, N>& prior, const Measurement<Number, N, M>& z, const Rules& rules,
                     const States& predicted, bool process_open, const Process& process, const Body& body) {
  const auto direct = [&] {
    const auto v = [&] { return ChannelFit<Number, M, Rules, Direct>{rules, predicted, z.seen, {}}; };
    Regression<Number, N, M, decltype(v()), NoChannels> regression(prior, z, v, kNoChannels);
    return body(regression, z);
  };
  const auto loaded = [&prior, &rules, process, body](const auto&... own) {
    return with_loaded_regression(prior, own..., rules, process(), body);
  };
  const bool is_direct = !z.is_coupled && !rules.any_block() && !(decltype(process())::kAdapts && process_open);
  return usually(is_direct, direct, loaded, z, predicted);
}

HVKF_STEP_CODE_END
}  // namespace hvkf::detail

#pragma once

#include <optional>

#include "hvkf/core/measurement.hpp"
#include "hvkf/core/prepare.hpp"

namespace hvkf::detail {

template <class Model>
inline constexpr bool kIsLinearSensor = false;
template <int N, int M, class T>
inline constexpr bool kIsLinearSensor<LinearSensor<N, M, T>> = true;

/// Holds a model, and makes it assignable even where it holds a lambda with captures.
template <class Value>
class Assignable {
 public:
  explicit Assignable(const Value& value) : value_(value) {}
  Assignable(const Assignable&) = default;
  ~Assignable() = default;
  Assignable& operator=(const Assignable& other) {
    if (this != &other) value_.emplace(*other);
    return *this;
  }
  const Value& operator*() const { return *value_; }

 private:
  std::optional<Value> value_;
};

/// A sensor's model, checked, with what can be worked out ahead of its measurements.
template <class Model>
class PreparedSensor {
  using T = typename Model::Scalar;
  static constexpr int N = Model::kStates;  // NOLINT(readability-identifier-naming): as the template parameter
  static constexpr int M = Model::kSize;    // NOLINT(readability-identifier-naming)

 public:
  explicit PreparedSensor(const Model& model) : model_(model) { status_ = prepare(model); }

  Status status() const { return status_; }
  const Model& model() const { return *model_; }
  int size() const { return static_cast<int>(model().D.rows()); }
  const Whitening<T, M>& whitening() const { return whitening_; }
  const Mat<T, N, M>& rows() const { return Ct_; }
  const Mat<T, N, M>& white_rows() const { return white_Ct_; }

  /// y - C x, for a linear model.
  template <class U, class Values>
  HVKF_INLINE Small<U, M> innovation(const Values& y, const Mat<U, N>& x) const {
    return Small<U, M>::from(size(), [&](int i) HVKF_LAMBDA { return y(i) - dot(Ct_, i, x, 0); });
  }

  /// Fills in z, not yet whitened, from the model linearised at the core's mean plus `shift`.
  template <class Core>
  Status linearise(Measurement<T, N, M>& z, const VectorArg<M, T>& y, const Core& core, const Mat<T, N>& shift) const {
    if constexpr (kIsLinearSensor<Model>) {
      if (Ct_.rows() != shift.rows()) return Status::wrong_size;
      z.Ct = Ct_;
      z.r = innovation(y, core.mean());
    } else {
      constexpr bool kSigma = kIsSigmaPoint<decltype(model().linearisation)>;
      const auto fit = [&] {
        if constexpr (kSigma) {
          auto belief = core.belief();
          belief.x = belief.x + shift;
          return regress<M>(model().h, belief, model().linearisation.kappa, size(), model().wrap_residual);
        } else {
          return tangent<M>(model().h, core.mean() + shift, size());
        }
      }();
      if (!fit.fits) return Status::wrong_size;
      z.Ct = fit.slope;
      z.r = Small<T, M>::from(size(), [&](int i) HVKF_LAMBDA { return y(i) - fit.value(i); });
      z.extra = fit.extra;
      z.coupled = kSigma;
    }
    z.r = Small<T, M>::from(size(), [&](int i) HVKF_LAMBDA { return z.seen[i] ? z.r(i) : T(0); });
    apply_wrap(model().wrap_residual, z.r);
    if constexpr (!kIsLinearSensor<Model>) {
      z.r = Small<T, M>::from(size(), [&](int i) HVKF_LAMBDA { return z.r(i) + dot(z.Ct, i, shift, 0); });
    }
    return Status::ok;
  }

 private:
  HVKF_COLD Status prepare(const Model& model) {
    Small<T, M, M> D;
    if (size() == 0) return Status::wrong_size;
    if (const Status status = load(D, model.D, size(), size()); status != Status::ok) return status;
    if (!whitening_.set(D)) return Status::singular_noise;
    if constexpr (kIsLinearSensor<Model>) {
      const int n = static_cast<int>(model.C.cols());
      if (!model.C.given() || !model.C.has_size(size(), n)) return Status::wrong_size;
      if (!all_finite(model.C)) return Status::non_finite;
      Ct_ = Mat<T, N, M>::from(n, size(), transposed(model.C));
      white_Ct_ = whitening_.apply_to_rows(Ct_);
      return Status::ok;
    } else {
      return is_valid(model.linearisation) ? Status::ok : Status::invalid_model;
    }
  }

  Mat<T, N, M> Ct_;
  Mat<T, N, M> white_Ct_;
  Whitening<T, M> whitening_;
  Assignable<Model> model_;
  Status status_ = Status::ok;
};

}  // namespace hvkf::detail

#pragma once

#include <optional>

#include "hvkf/core/linearise.hpp"
#include "hvkf/core/prepare.hpp"
#include "hvkf/core/size_fault.hpp"
#include "hvkf/core/whitening.hpp"
#include "hvkf/model/nonlinear.hpp"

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
    if (this != &other) set(*other);
    return *this;
  }
  void set(const Value& value) { value_.emplace(value); }
  const Value& operator*() const { return *value_; }

 private:
  std::optional<Value> value_;
};

/// A sensor's model, checked, with what can be worked out ahead of its measurements.
template <class ModelType>
class PreparedSensor {
  using T = typename ModelType::Scalar;
  static constexpr int N = ModelType::kStates;  // NOLINT(readability-identifier-naming): as the template parameter
  static constexpr int M = ModelType::kSize;    // NOLINT(readability-identifier-naming)

 public:
  using Model = ModelType;

  explicit PreparedSensor(const Model& model) : model_(model) {
    status_ = rarely([&] {
      const Status noise = prepare_noise(noise_, model.D);
      return noise != Status::ok ? noise : prepare_rows(Ct_, model);
    });
    note_rows();
  }

  Status status() const { return status_; }
  /// The message that names a matrix of the wrong size, or null.
  const char* misfit() const {
    const char* noise = if_misfit(model().D, size(), size(), SensorSizes<N, M>::kD);
    if (status_ != Status::wrong_size || noise != nullptr) return noise;
    return size() > 0 ? SensorSizes<N, M>::kC.letters : SensorSizes<N, M>::kD.letters;
  }
  const Model& model() const { return *model_; }
  int size() const { return static_cast<int>(model().D.rows()); }
  const NoiseFactor<T, M>& noise() const { return noise_; }
  const Mat<T, N, M>& rows() const { return Ct_; }
  /// Whether C is [I 0], as a sensor of position's is.
  bool leads() const { return leads_; }

  /// Takes another model of the same size. A C or D that it leaves out stays, and then so does the angle hook.
  Status change(Model next) {
    const bool new_noise = next.D.given();
    bool whole = new_noise;
    if (!new_noise) next.D = model().D;
    if constexpr (kIsLinearSensor<Model>) {
      whole = whole && next.C.given();
      if (!next.C.given()) next.C = model().C;
    }
    if (!whole && !next.wrap_residual) next.wrap_residual = model().wrap_residual;
    NoiseFactor<T, M> noise = noise_;
    Mat<T, N, M> Ct;
    Status status = new_noise ? prepare_noise(noise, next.D) : Status::ok;
    if (status == Status::ok) status = prepare_rows(Ct, next);
    if (status != Status::ok || next.D.rows() != size()) return first_fault(status, Status::wrong_size);
    noise_ = std::move(noise);
    Ct_ = std::move(Ct);
    model_.set(next);
    note_rows();
    return Status::ok;
  }

  /// The predicted measurement and its slope, at `at`.
  template <class Filter, class... Arguments>
  LinearFit<T, N, M> linearise(const Filter& filter, const Mat<T, N>& at, const Arguments&... arguments) const {
    if constexpr (kIsLinearSensor<Model>) {
      static_assert(sizeof...(Arguments) == 0, "hvkf: a sensor with arguments needs a NonlinearSensor that takes them");
      static_assert(Filter::Chart::kIsFlat,
                    "hvkf: a state on a manifold needs a NonlinearSensor, written on that state");
      if (Ct_.rows() != at.rows()) return {{}, {}, {}, false};
      return {predicted(at), Ct_};
    } else {
      return detail::linearise<M>(filter.chart.sensor_function(model().h), model().linearisation, filter, at, size(),
                                  model().wrap_residual, arguments...);
    }
  }

  /// C x, for a linear model.
  template <class Number>
  Small<Number, M> predicted(const Mat<Number, N>& x) const {
    return Small<Number, M>::from(size(), [&](int i) { return dot(Ct_, i, x, 0); });
  }

  /// A function cannot be saved, so of a nonlinear model only D is.
  template <class Archive>
  void transfer(Archive& archive) {
    Model saved = model();
    archive.setting(size(), kIsLinearSensor<Model>);
    if constexpr (kIsLinearSensor<Model>) {
      int states = Ct_.rows();  // At run-time sizes, they may have been added or removed.
      N == kDynamic&& archive.format() > 1 ? archive.count(states, kDynamic) : archive.setting(states);
      if constexpr (Archive::kReads && N == kDynamic) saved.C.resize(size(), states);
      archive(saved.C);
    }
    archive(saved.D);
    if constexpr (Archive::kReads) archive.require(change(saved) == Status::ok);
  }

 private:
  static Status prepare_noise(NoiseFactor<T, M>& noise, const MatrixArg<M, M, T>& given) {
    const int m = static_cast<int>(given.rows());
    Small<T, M, M> D;
    const Status status = first_fault(load(D, given, m, m), m > 0 ? Status::ok : Status::wrong_size);
    return status == Status::ok && !noise.set(D) ? Status::singular_noise : status;
  }

  void note_rows() {
    leads_ = kFavoursSpeed && kIsLinearSensor<Model> && Ct_.cols() <= Ct_.rows();
    for (int j = 0; leads_ && j < Ct_.cols(); ++j) {
      for (int i = 0; i < Ct_.rows(); ++i) leads_ = leads_ && Ct_(i, j) == (i == j ? 1 : 0);
    }
  }

  static Status prepare_rows(Mat<T, N, M>& Ct, const Model& model) {
    if constexpr (kIsLinearSensor<Model>) {
      const int n = static_cast<int>(model.C.cols());
      if (!model.C.given() || !model.C.has_size(model.D.rows(), n)) return Status::wrong_size;
      Ct = Mat<T, N, M>::from(n, static_cast<int>(model.C.rows()), transposed(model.C));
      return all_finite(Ct) ? Status::ok : Status::non_finite;
    } else {
      return first_fault(fault_of_model(model.linearisation), fault_of_model(model.h));
    }
  }

  Mat<T, N, M> Ct_;
  NoiseFactor<T, M> noise_;
  Assignable<Model> model_;
  Status status_ = Status::ok;
  bool leads_ = false;
};

}  // namespace hvkf::detail

#pragma once

#include <Eigen/Cholesky>
#include <memory>
#include <optional>
#include <type_traits>
#include <vector>

#include "hvkf/detail/deque.hpp"
#include "hvkf/inertial/increment.hpp"

namespace hvkf::detail {

/// An inertial filter's run, on the heap, and the Rauch-Tung-Striebel smoother over it. Only the steps are smoothed.
/// The samples after each are integrated again from its smoothed state. `Motion` is all that decided a step.
template <class State, class Motion>
class History {
  using T = typename State::Scalar;
  using Belief = ErrorState<State>;

 public:
  static constexpr bool kRecords = true;

  /// What a sample's estimate is made from.
  struct Moment {
    const Belief& belief;
    const Increment<T>& moved;
    const std::optional<Motion>& motion;  // of the step that it is in, if that was finished
  };

  std::size_t samples() const { return samples_.size(); }

  /// A new run, this far into a step.
  void began(const Increment<T>& moved) { *this = {}, open_.moved = std::make_shared<Increment<T>>(moved); }
  void sampled(const ImuSample<T>& sample) {
    samples_.push_back({sample.dt, sample.gyro, sample.accel, sample.angle_fault});
  }
  /// An update has left this out. To the smoother, that is process noise which came after it.
  void spared(const typename Belief::Spared& part) { open_.spared.push_back(part); }
  /// The filter takes a step from this belief.
  void stepped(const Belief& belief, const Motion& motion) { close(belief, motion, motion.moved.next({})); }
  /// The filter leaves this belief for another, which says nothing of it. That one is `moved` back from the next
  /// sample.
  void broke(const Belief& belief, const Increment<T>& moved = {}) { close(belief, std::nullopt, moved); }

  /// Calls visit(index, moment) for each sample. `latest` is the filter's belief, and advance(belief, motion) its
  /// model, which moves the mean on. report(belief) makes a smoothed belief into the one that is reported.
  template <class Advance, class Report, class Visit>
  void smooth(const Belief& latest, const Advance& advance, const Report& report, const Visit& visit) const {
    Belief later = latest;
    Belief belief = latest;
    report(belief);
    visit_samples(open_, samples_.size(), belief, std::nullopt, visit);
    std::size_t end = open_.first_sample;
    for (auto step = steps_.rbegin(); step != steps_.rend(); end = step++->opening.first_sample) {
      belief = step->unpacked();
      if (step->motion) smooth_step(belief, later, *step, advance);
      later = belief;
      report(belief);
      visit_samples(step->opening, end, belief, step->motion, visit);
    }
  }

 private:
  struct Sample {
    T dt;
    Vector<3, T> gyro;
    Vector<3, T> accel;
    T angle_fault;
  };
  struct Opening {
    std::size_t first_sample = 0;
    std::shared_ptr<const Increment<T>> moved{};  // if it had begun before that sample
    Vector<3, T> rate = Vector<3, T>::Zero();
    std::vector<typename Belief::Spared> spared{};
  };
  struct Step {
    Opening opening;
    State x;
    std::vector<T> lower;  // of P
    int size;
    std::optional<Motion> motion;

    Belief unpacked() const {
      Belief out{x};
      out.size = size;
      auto entry = lower.begin();
      for (int j = 0; j < size; ++j) {
        for (int i = j; i < size; ++i) out.P(i, j) = out.P(j, i) = *entry++;
      }
      return out;
    }
  };

  void close(const Belief& belief, const std::optional<Motion>& motion, const Increment<T>& next) {
    std::vector<T> lower;
    lower.reserve(static_cast<std::size_t>(belief.size * (belief.size + 1) / 2));
    for (int j = 0; j < belief.size; ++j) {
      for (int i = j; i < belief.size; ++i) lower.push_back(belief.P(i, j));
    }
    steps_.push_back({open_, belief.x, std::move(lower), belief.size, motion});
    open_ = {samples_.size(), next.dt > 0 ? std::make_shared<Increment<T>>(next) : nullptr, next.rate};
  }

  /// G = P Aᵀ (P⁻)⁻¹, x += G (x' - x⁻), and P += G (P' - P⁻) Gᵀ.
  template <class Advance>
  static void smooth_step(Belief& belief, const Belief& later, const Step& kept, const Advance& advance) {
    using Wide = std::common_type_t<T, double>;
    using Square = Matrix<Dynamic, Dynamic, Wide>;
    const int n = belief.size;
    const auto in_use = [n](const auto& P) -> Square { return P.topLeftCorner(n, n).template cast<Wide>(); };
    Belief predicted = belief;
    const auto step = advance(predicted, *kept.motion);
    step.propagate(predicted.P, n);
    for (const auto& part : kept.opening.spared) belief.make_up(part);
    decltype(belief.P) PAt = belief.P * step.keep.asDiagonal();
    PAt.leftCols(step.A.rows()) = step.moving_columns(belief.P);
    const Square Gt = in_use(predicted.P).ldlt().solve(Square(in_use(PAt).transpose()));
    const Square change = Gt.transpose() * Square((in_use(later.P) - in_use(predicted.P)) * Gt);
    typename Belief::Column shift = Belief::Column::Zero();
    shift.head(n) =
        Gt.transpose().lazyProduct(later.x.minus(predicted.x).head(n).template cast<Wide>()).template cast<T>();
    belief.x = belief.x.plus(shift);
    belief.P.topLeftCorner(n, n) += ((change + change.transpose()) / 2).template cast<T>();
  }

  template <class Visit>
  void visit_samples(const Opening& opening, std::size_t end, const Belief& belief, const std::optional<Motion>& motion,
                     const Visit& visit) const {
    Increment<T> moved = opening.moved ? *opening.moved : Increment<T>{belief.x.calibration(), opening.rate};
    for (std::size_t k = opening.first_sample; k < end; ++k) {
      const Sample& sample = samples_[k];
      moved.add({sample.dt, sample.gyro, sample.accel, sample.angle_fault});
      visit(k, Moment{belief, moved, motion});
    }
  }

  std::deque<Sample> samples_;
  std::deque<Step> steps_;
  Opening open_;
};

}  // namespace hvkf::detail

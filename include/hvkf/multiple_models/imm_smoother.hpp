#pragma once

#include <cstddef>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "hvkf/multiple_models/imm_filter.hpp"
#include "hvkf/smoother/fixed_lag.hpp"
#include "hvkf/smoother/smoother.hpp"

// Smoothing an IMM. Once a step is over, the shared states before and after it are a mixture over its modes. That is
// merged into one Gaussian, through which a Rauch-Tung-Striebel step goes back.
namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// The earlier state, given the later one x: before ⊞ J (x ⊟ after), with the covariance P.
template <class EstimateType>
struct EstimateLink {
  using State = decltype(EstimateType::x);
  using T = typename Geometry<State>::Number;
  static constexpr int kStates = Geometry<State>::kDimension;
  using Square = Mat<T, kStates, kStates>;

  State before;
  State after;
  Square J;
  Square P;

  /// away(y, x) is y ⊟ x, with angles the short way round.
  template <class Away>
  EstimateType back(const EstimateType& later, const Away& away) const {
    return {Geometry<State>::plus(before, to_eigen(product<Mat<T, kStates>>(J, 1, away(later.x, after)))),
            to_eigen(mirrored(propagate(J, Square::of(later.P), P)))};
  }
};

/// Records one mode's predict.
template <class AnyFilter>
struct ModeLink : EstimateLink<typename AnyFilter::Chart::Estimate> {
  using T = typename AnyFilter::Scalar;
  static constexpr bool kRecords = true;

  Diffuse<T, AnyFilter::kStates> unknown;

  void begin(const StateOf<AnyFilter>& mode) {
    this->before = mode.chart.state(mode.core.mean());
    this->P = mirrored(mode.core.belief().P);
    unknown = mode.diffuse;
  }
  template <class Step, class Scales, class Process>
  void predicted(const Step& step, const Scales& scales, const Process& /*process*/) {
    const auto link =
        make_link(Belief<T, AnyFilter::kStates>{{}, this->P}, unknown.basis(), step.A, step.noise(scales));
    this->J = link.J;
    this->P = link.P;
  }
  void paused() {}
  void reached(const Mat<T, AnyFilter::kStates>& mean, const typename AnyFilter::Chart& chart) {
    this->after = chart.state(mean);
  }
};

/// The latest `Lag` predicts, or with kDynamic, all of them.
template <int Lag, int Shared, class First, class... Others>
class ModeHistory {
  using T = typename First::Scalar;
  using Joint = decltype(shared_part<Shared>(std::declval<typename First::Chart::Estimate>()));
  using Square = Mat<T, Shared, Shared>;

 public:
  static constexpr bool kRecords = true;

  struct Step {
    std::tuple<ModeLink<First>, ModeLink<Others>...> modes;

    template <class States>
    void begin(const States& states) {
      each_mode([](int /*j*/, auto& mode, const auto& state) { mode.begin(state); }, modes, states);
    }
  };

  /// `run` is as the step before this one left it.
  template <class Run>
  void add(const Step& step, const Run& run) {
    if constexpr (Lag == kDynamic) past_.push_back({});
    if (count_ > 0) past_[place(count_ - 1)].link = merged(run);
    past_[place(count_++)].copies = copies_;
    latest_ = step;
    length_ += std::exchange(copies_, 1);
  }
  void paused() { ++copies_; }
  void updated() { copies_ = at_least<std::size_t>(copies_, 1); }
  std::size_t length() const { return length_ + copies_; }

  /// Calls visit(estimate) for each of the user's steps, from the last back, as long as it returns true.
  template <class Run, class Visit>
  void smooth(const Run& run, const Visit& visit) const {
    Joint estimate = run.estimate();
    for (std::size_t back = 0, copies = copies_; run.started(); ++back) {
      for (; copies > 0; --copies) {
        if (!visit(estimate)) return;
      }
      if (back == count_ || back == static_cast<std::size_t>(Lag)) return;
      const Past& past = past_[place(count_ - 1 - back)];
      estimate = (back == 0 ? merged(run) : past.link).back(estimate, shared_difference(run));
      copies = past.copies;
    }
  }

 private:
  struct Past {
    EstimateLink<Joint> link;  // back from the step; not made yet for the latest
    std::size_t copies = 0;    // how many of the user's steps the one before it is
  };

  static auto place(std::size_t step) {
    if constexpr (Lag == kDynamic) {
      return step;
    } else {
      return static_cast<int>(step % Lag);
    }
  }

  template <class Run>
  static auto shared_difference(const Run& run) {
    return [wrap = std::get<0>(run.modes).chart.wrap](const auto& y, const auto& x) {
      return Mat<T, Shared>::from(Shared, difference<First::kStates>(y, x, wrap));
    };
  }

  /// The latest step's link over all modes. Until they have started, the first mode's serves.
  template <class Run>
  EstimateLink<Joint> merged(const Run& run) const {
    const auto corner = [](const auto& matrix) { return Square::from(Shared, Shared, matrix); };
    const auto& first = std::get<0>(latest_.modes);
    if (!run.started())
      return {shared_state<Shared>(first.before), shared_state<Shared>(first.after), corner(first.J), corner(first.P)};

    const auto later = run.estimates();
    auto earlier = later;
    each_mode(
        [](int /*j*/, auto& estimate, const auto& link, const auto& mode) {
          constexpr int kOwn = std::remove_cvref_t<decltype(link)>::kStates;
          estimate = link.back(estimate,
                               [&](const auto& y, const auto& x) { return difference<kOwn>(y, x, mode.chart.wrap); });
        },
        earlier, latest_.modes, run.modes);
    const Joint before = run.combined(earlier, run.probabilities);
    const Joint after = run.combined(later, run.probabilities);
    const auto away = shared_difference(run);
    Square cross;
    each_mode(
        [&]<class AnyLink>(int j, const AnyLink& link, const auto& from, const auto& to) {
          const auto own = corner(product<typename AnyLink::Square>(link.J, AnyLink::kStates, to.P));
          cross = cross + product<Square>(away(shared_state<Shared>(from.x), before.x), Shared,
                                          transposed(away(shared_state<Shared>(to.x), after.x)), own) *
                              run.probabilities(j);
        },
        latest_.modes, earlier, later);
    Diffuse<T, 2 * Shared, Shared> known;
    const auto J = backward_gain<T, Shared, Shared, 2 * Shared>(
        Small<T, 2 * Shared, Shared>::from(
            2 * Shared, Shared, [&](int i, int j) { return i < Shared ? cross(i, j) : after.P(i - Shared, j); }),
        known);
    return {before.x, after.x, J, less_product(Square::of(before.P), J, transposed(cross))};
  }

  std::conditional_t<Lag == kDynamic, Chunks<Past>, Buffer<Past, Lag>> past_;
  Step latest_;
  std::size_t count_ = 0;
  std::size_t length_ = 0;  // the user's steps before the latest
  std::size_t copies_ = 0;
};

}  // namespace detail

/// It is built from the modes' filters, and gives the shared states. It has none until the filters have started.
template <int Shared, class... Filters>
class Smoother<ImmFilter<Shared, Filters...>>
    : public detail::InteractingModes<detail::ModeHistory<Dynamic, Shared, Filters...>, Shared, Filters...> {
  using Base = detail::InteractingModes<detail::ModeHistory<Dynamic, Shared, Filters...>, Shared, Filters...>;

 public:
  using Base::Base;

  std::vector<typename Base::Estimate> smooth() const {
    std::vector<typename Base::Estimate> estimates(this->started() ? this->history().length() : 0);
    smooth_each([&](std::size_t index, const auto& estimate) { estimates[index] = estimate; });
    return estimates;
  }

  template <class Visit>
  void smooth_each(const Visit& visit) const {
    std::size_t index = this->history().length();
    this->history().smooth(this->run(), [&](const auto& estimate) { return visit(--index, estimate), true; });
  }
};

template <int Shared, class... Filters, int Lag>
class FixedLagSmoother<ImmFilter<Shared, Filters...>, Lag>
    : public detail::InteractingModes<detail::ModeHistory<Lag, Shared, Filters...>, Shared, Filters...> {
  static_assert(Lag > 0, "hvkf: a fixed-lag smoother needs a lag of 1 or more, known at compile time");
  using Base = detail::InteractingModes<detail::ModeHistory<Lag, Shared, Filters...>, Shared, Filters...>;

 public:
  using Base::Base;

  std::optional<typename Base::Estimate> smoothed(int lag = Lag) const {
    std::optional<typename Base::Estimate> found;
    if (lag < 0 || lag > Lag) return found;
    this->history().smooth(this->run(), [&](const auto& estimate) {
      if (lag == 0) found = estimate;
      return lag-- > 0;
    });
    return found;
  }
};

}  // namespace hvkf::inline HVKF_LAYOUT

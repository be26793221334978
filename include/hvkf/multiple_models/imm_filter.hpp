#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <tuple>
#include <type_traits>

#include "hvkf/filter.hpp"
#include "hvkf/multiple_models/mixing.hpp"
#include "hvkf/multiple_models/switching.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

template <class AnyFilter>
using StateOf = std::remove_cvref_t<decltype(Access::state(std::declval<AnyFilter&>()))>;

template <class... Filters>
struct NoModeHistory {
  static constexpr bool kRecords = false;
  /// A recorder for each mode's predict.
  struct Step {
    std::tuple<std::conditional_t<true, NoRecorder, Filters>...> modes;

    void begin(const std::tuple<StateOf<Filters>...>& /*states*/) {}
  };
};

/// Blom and Bar-Shalom's interacting multiple models. A step works on a copy, so a refused one changes nothing.
template <class History, int Shared, class... Filters>
class InteractingModes {
  using First = std::tuple_element_t<0, std::tuple<Filters...>>;
  using T = typename First::Scalar;
  template <class AnySensor>
  using Values = VectorArg<std::remove_cvref_t<AnySensor>::kSize, T>;
  template <class AnySensor>
  using SampleOf = Sample<std::remove_cvref_t<AnySensor>::kSize, T>;
  static_assert(sizeof...(Filters) > 1 && Shared > 0 && ((Filters::kStates >= Shared) && ...),
                "hvkf: an IMM needs two or more filters of fixed size, each with at least the shared states");
  static_assert((std::is_same_v<typename Filters::Scalar, T> && ...), "hvkf: an IMM's filters must have one scalar");
  static_assert((StateOf<Filters>::Core::template kServes<Channels<T, 1, Policy<Gaussian>>> && ...),
                "hvkf: policy::Auto weighs modes of its own; give an IMM's filters policy::Hvkf, Mmap or Kalman");

 public:
  using Scalar = T;
  static constexpr int kStates = Shared;
  static constexpr int kModes = sizeof...(Filters);
  using Estimate = decltype(shared_part<Shared>(std::declval<typename First::Chart::Estimate>()));

  /// Each filter brings its mode's prior, policy and options. The modes start equally likely.
  explicit InteractingModes(const Filters&... filters)
      : now_{{Access::state(filters)...}, Weights::constant(kModes, T(1) / T(kModes))}, first_(now_) {
    ((status_ = status_.ok() ? filters.status() : status_), ...);
  }

  [[nodiscard]] Result status() const { return status_; }

  /// Mixes the modes, and steps each under its model from switching().
  template <class... Models, class... Inputs>
  [[nodiscard]] Result predict(const SwitchingProcess<Models...>& process, std::type_identity_t<T> dt,
                               const Inputs&... inputs) {
    return step(process, clock().after(dt), dt, inputs...);
  }
  template <class... Models, class Time, class... Inputs>
  [[nodiscard]] Result predict_to(const SwitchingProcess<Models...>& process, Time time, const Inputs&... inputs) {
    const auto [then, dt] = step_until(std::get<0>(now_.modes), time);
    return step(process, then, dt, inputs...);
  }

  template <class Process, class... Inputs>
  Forecast<Estimate> forecast(const Process& process, std::type_identity_t<T> dt, const Inputs&... inputs) const {
    return ahead(process, clock().after(dt), dt, inputs...);
  }
  template <class Process, class Time, class... Inputs>
  Forecast<Estimate> forecast_to(const Process& process, Time time, const Inputs&... inputs) const {
    const auto [then, dt] = step_until(std::get<0>(now_.modes), time);
    return ahead(process, then, dt, inputs...);
  }

  /// Updates every mode with a sensor of the shared states, and reweighs them. The result, and what the sensor learns,
  /// are those of the mode that is then the likeliest.
  template <class AnySensor>
  auto update(AnySensor&& sensor, const Values<AnySensor>& y, const SampleOf<AnySensor>& sample = {}) {
    using Outcome = Update<std::remove_cvref_t<AnySensor>::kSize, T>;
    if (const Result fault = fault_with(sensor); !fault.ok()) return Outcome(fault);
    auto& channels = Access::channels(sensor);
    Run next = now_;
    Buffer<std::remove_cvref_t<decltype(channels)>, kModes> learned(kModes, channels);
    Buffer<std::optional<Outcome>, kModes> outcomes;
    const auto& prepared = Access::prepared(sensor);
    each_mode(
        [&](int j, auto& mode) {
          NoRecorder none;
          outcomes[j].emplace([&](auto& report) {
            return detail::update(mode, none, leading(prepared), learned[j], y, sample, report);
          });
        },
        next.modes);
    for (int j = 0; j < kModes; ++j) {
      if (!outcomes[j]->ok()) return *outcomes[j];
    }
    const int likeliest = next.reweigh(outcomes);
    now_ = next;
    channels = learned[likeliest];
    if constexpr (History::kRecords) history_.updated();
    return *outcomes[likeliest];
  }

  /// The mean and covariance of the measurement over all modes.
  template <class AnySensor>
  Expectation<AnySensor::kSize, T> expect(const AnySensor& sensor, const SampleOf<AnySensor>& sample = {}) const {
    using Outcome = Expectation<AnySensor::kSize, T>;
    if (const Result fault = fault_with(sensor); !fault.ok()) return Outcome(fault);
    const auto& prepared = Access::prepared(sensor);
    Outcome all = Status::ok;
    T weight = 0;
    each_mode(
        [&](int j, const auto& mode) {
          if (!(now_.probabilities(j) > 0)) return;
          weight += now_.probabilities(j);
          Access::absorb(all, detail::expect(mode, leading(prepared), Access::channels(sensor), sample),
                         now_.probabilities(j) / weight);
        },
        now_.modes);
    return all;
  }

  /// Of the shared states, over all modes.
  Estimate estimate() const { return now_.estimate(); }
  auto state() const { return estimate().x; }
  Matrix<Shared, Shared, T> covariance() const { return estimate().P; }

  Vector<kModes, T> probabilities() const { return to_eigen(now_.probabilities); }
  [[nodiscard]] Result set_probabilities(const VectorArg<kModes, T>& probabilities) {
    if (!status_.ok() || !probabilities.has_size(kModes, 1)) return status_.ok() ? Status::wrong_size : status_;
    if (!is_distribution(probabilities)) return Status::invalid_switching;
    now_.probabilities = Weights::of(probabilities);
    return Status::ok;
  }
  /// All the states of mode J, if that is the true one.
  template <std::size_t J>
  auto mode_estimate() const {
    return estimate_of(std::get<J>(now_.modes));
  }

  bool started() const { return now_.started(); }
  template <class Time = T>
  Time time() const {
    return clock().template value<Time>();
  }
  void reset() { now_ = first_, history_ = {}; }

 protected:
  using Weights = Small<T, kModes>;

  template <class State>
  static typename State::Chart::Estimate estimate_of(const State& mode) {
    return {mode.chart.state(mode.core.mean()), mode.covariance()};
  }

  /// All that a step changes.
  struct Run {
    std::tuple<StateOf<Filters>...> modes;
    Weights probabilities;

    bool started() const {
      return std::apply([](const auto&... mode) { return (!mode.diffuse.any() && ...); }, modes);
    }
    auto estimates() const {
      return std::apply([](const auto&... mode) { return std::tuple(estimate_of(mode)...); }, modes);
    }
    Estimate estimate() const { return combined(estimates(), probabilities); }
    template <class Estimates>
    Estimate combined(const Estimates& all, const Weights& weights) const {
      return shared_part<Shared>(mixed<Shared>(std::get<0>(all), 0, all, weights, std::get<0>(modes).chart.wrap));
    }

    /// Each mode starts its step from the modes that may have led to it. Until they have started, none mix.
    void mix(const Small<double, kModes, kModes>& transition) {
      const auto all = estimates();
      const bool mixes = started();
      const Weights before = probabilities;
      each_mode(
          [&](int j, auto& mode, const auto& own) {
            const auto joint =
                Weights::from(kModes, [&](int i) { return before(i) * static_cast<T>(transition(i, j)); });
            probabilities.set(j, sum_of(joint));
            if (!mixes || !(probabilities(j) > kTiny<T>)) return;
            replace_estimate(mode, mixed<Shared>(own, j, all, joint * (1 / probabilities(j)), mode.chart.wrap));
          },
          modes, all);
    }

    /// Bayes's rule. A sample counts as far as any mode believed it, so an outlier picks none. Returns the likeliest.
    template <class Outcomes>
    int reweigh(const Outcomes& outcomes) {
      T belief = 0;
      bool starts = false;
      for (int j = 0; j < kModes; ++j) {
        const auto weights = outcomes[j]->weights();
        T least = 1;
        for (int i = 0; i < weights.size(); ++i) least = weights[i] > 0 ? at_most(least, weights[i]) : least;
        belief = at_least(belief, least);
        starts = starts || outcomes[j]->started();
      }
      const auto logs = Weights::from(kModes, [&](int j) {
        const T evidence = starts ? T(0) : belief * outcomes[j]->log_likelihood();
        return probabilities(j) > 0 ? at_least(std::log(probabilities(j)) + evidence, -kHuge<T>) : -kLargest<T>;
      });
      int likeliest = 0;
      for (int j = 1; j < kModes; ++j) likeliest = logs(j) > logs(likeliest) ? j : likeliest;
      probabilities = Weights::from(kModes, [&](int j) { return std::exp(logs(j) - logs(likeliest)); });
      probabilities = probabilities * (1 / sum_of(probabilities));
      return likeliest;
    }
  };

  const Run& run() const { return now_; }
  const History& history() const { return history_; }

 private:
  friend Access;

  const Clock<T>& clock() const { return std::get<0>(now_.modes).clock; }

  template <class Prepared>
  static LeadingView<Prepared> leading(const Prepared& sensor) {
    return {sensor};
  }

  template <class AnySensor>
  Result fault_with(const AnySensor& sensor) const {
    using Model = typename std::remove_cvref_t<decltype(Access::prepared(sensor))>::Model;
    using AnyChannels = std::remove_cvref_t<decltype(Access::channels(sensor))>;
    static_assert(Model::kStates == Shared && std::is_same_v<typename Model::Scalar, T>,
                  "hvkf: an IMM's sensor is written on the shared states, in the filters' scalar");
    static_assert(StateOf<First>::Core::template kServes<AnyChannels>,
                  "hvkf: an IMM's sensor cannot have policy::Auto");
    return status_.ok() ? sensor.status() : status_;
  }

  template <class Record, class Process, class... Inputs>
  Result advance(Run& run, Record& record, const Process& process, const Clock<T>& then, T dt,
                 const Inputs&... inputs) const {
    static_assert(Process::kModes == kModes, "hvkf: switching() needs one model for each filter of the IMM");
    Status status = first_fault(check_step_length(dt), process.check());
    if (!status_.ok() || status != Status::ok) return status_.ok() ? status : status_;
    if (dt > 0) run.mix(process.transition(static_cast<double>(dt)));
    record.begin(run.modes);
    each_mode(
        [&](int /*j*/, auto& mode, auto& recorder, const auto& model) {
          status = first_fault(status, predict_by_model(mode, recorder, model, dt, then, inputs...));
        },
        run.modes, record.modes, process.models);
    return status;
  }

  template <class Process, class... Inputs>
  Result step(const Process& process, const Clock<T>& then, T dt, const Inputs&... inputs) {
    Run next = now_;
    typename History::Step record;
    const Result result = advance(next, record, process, then, dt, inputs...);
    if (!result.ok()) return result;
    if constexpr (History::kRecords) dt > 0 ? history_.add(record, now_) : history_.paused();
    now_ = next;
    return result;
  }

  template <class Process, class... Inputs>
  Forecast<Estimate> ahead(const Process& process, const Clock<T>& then, T dt, const Inputs&... inputs) const {
    Run next = now_;
    typename NoModeHistory<Filters...>::Step none;
    const Result result = advance(next, none, process, then, dt, inputs...);
    return {result, (result.ok() ? next : now_).estimate()};
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(static_cast<int>(sizeof(T)), -kModes, Shared, Filters::kStates...);
    each_mode([&](int /*j*/, auto& mode) { archive(mode); }, now_.modes);
    archive(now_.probabilities);
    archive.require(is_distribution(to_eigen(now_.probabilities)));
    if constexpr (Archive::kReads) history_ = {};
  }

  Run now_;
  Run first_;
  Result status_;
  [[no_unique_address]] History history_;
};

}  // namespace detail

/// A filter for each of several motion models, which are weighed by how well each explains the samples.
/// The first `Shared` states mean the same in all of them, and any others are each one's own.
template <int Shared, class... Filters>
class ImmFilter : public detail::InteractingModes<detail::NoModeHistory<Filters...>, Shared, Filters...> {
 public:
  using detail::InteractingModes<detail::NoModeHistory<Filters...>, Shared, Filters...>::InteractingModes;
};

/// An ImmFilter whose types are deduced. Unless `Shared` is given, it is the size of the smallest filter.
template <int Shared = 0, class... Filters>
auto make_imm(const Filters&... filters) {
  constexpr int kSmallest = [] {
    int least = 1 << 20;
    for (const int states : {Filters::kStates...}) least = states < least ? states : least;
    return least;
  }();
  return ImmFilter < Shared == 0 ? kSmallest : Shared, Filters... > (filters...);
}

}  // namespace hvkf::inline HVKF_LAYOUT

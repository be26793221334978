#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <tuple>
#include <utility>
#include <variant>

#include "hvkf/detail/objects.hpp"
#include "hvkf/filter.hpp"
#include "hvkf/saved/given.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// A process model with the inputs that hold until Reordering::predict_to() gives others.
template <class Model, class... Inputs>
struct WithInputs {
  Model model;
  std::tuple<Inputs...> inputs;
};

template <class Model, class... Inputs>
WithInputs<Model, Inputs...> with_inputs(const Model& model, const Inputs&... inputs) {
  return {model, {inputs...}};
}

/// A sensor, or a container of them, whose samples come with arguments of these types.
template <class Sensors, class... Arguments>
struct WithArguments {
  Sensors sensors;
};

template <class... Arguments, class Sensors>
WithArguments<Sensors, Arguments...> with_arguments(const Sensors& sensors) {
  return {sensors};
}

namespace detail {

template <class Listed>
struct Listing {
  using Type = Listed;
  using Tuple = std::tuple<>;
  static const Type& sensors(const Listed& listed) { return listed; }
};
template <class Held, class... Types>
struct Listing<WithArguments<Held, Types...>> {
  using Type = Held;
  using Tuple = std::tuple<Types...>;
  static const Type& sensors(const WithArguments<Held, Types...>& listed) { return listed.sensors; }
};

template <class Process>
auto driven(const Process& process) {
  if constexpr (requires {
                  process.inputs;
                  process.model;
                })
    return process;
  else
    return with_inputs(process);
}

/// The sensor itself, or that member of a container of them; null if there is none.
template <class Sensors>
auto* member_of(Sensors& sensors, std::size_t index) {
  if constexpr (requires { typename Sensors::Id; }) {
    return &sensors[static_cast<typename Sensors::Id>(index)];
  } else if constexpr (requires { sensors.status(); }) {
    return index == 0 ? &sensors : nullptr;
  } else {
    return index < sensors.size() ? &sensors[index] : nullptr;
  }
}

}  // namespace detail

/// A filter that takes samples in any order, and gives exactly what it would have given had they come in order of time:
/// predict_to(model, time), then update(), for each. Samples of one time stay in their order of arrival.
///
/// It keeps the filter and its sensors twice: as they are now, and as they were before the last `Capacity` samples or
/// the last `horizon` of time, whichever is less. A late sample replays those. Each of `Sensors` is a Sensor, an
/// array, vector or SensorsById of them, or with_arguments() of one of those. It is named by its place in the list.
/// With fixed sizes it uses no heap.
template <class AnyFilter, class Process, int Capacity, class... Sensors>
class Reordering {
  static_assert(Capacity > 0, "hvkf: a history needs room for 1 or more samples");
  using T = typename AnyFilter::Scalar;
  using Driven = decltype(detail::driven(std::declval<Process>()));
  using Inputs = decltype(Driven::inputs);
  template <std::size_t I>
  using ListingAt = detail::Listing<std::tuple_element_t<I, std::tuple<Sensors...>>>;
  template <std::size_t I>
  using SensorAt = std::remove_pointer_t<decltype(detail::member_of(std::declval<typename ListingAt<I>::Type&>(), 0))>;
  template <std::size_t I>
  using ModelAt = std::remove_cvref_t<decltype(std::declval<SensorAt<I>>().model())>;
  template <std::size_t I>
  using Values = VectorArg<SensorAt<I>::kSize, T>;
  template <std::size_t I>
  using SampleAt = Sample<SensorAt<I>::kSize, T>;
  template <std::size_t I>
  using UpdateAt = Update<SensorAt<I>::kSize, T>;

 public:
  Reordering(const AnyFilter& filter, const Process& process, double horizon, const Sensors&... sensors)
      : model_(detail::driven(process).model),
        settled_{filter, detail::driven(process).inputs, {detail::Listing<Sensors>::sensors(sensors)...}},
        now_(settled_),
        horizon_(horizon) {}

  /// Whether the filter is sound, and the horizon.
  [[nodiscard]] Result status() const { return horizon_ >= 0 ? now_.filter.status() : Status::invalid_window; }

  /// The filter at the latest time, with every sample so far.
  const AnyFilter& filter() const { return now_.filter; }
  template <std::size_t I>
  const auto& sensor() const {
    return std::get<I>(now_.sensors);
  }

  /// A sample of sensor I. The result is that of its update, at its place in time. One that is older than the history
  /// gives Status::beyond_horizon. A refused sample changes nothing, not even the time.
  template <std::size_t I, class... Arguments>
  UpdateAt<I> update(double time, const Values<I>& y, const SampleAt<I>& sample = {}, const Arguments&... arguments) {
    return update_member<I>(0, time, y, sample, arguments...);
  }
  /// The same for a member of container I, by its index or its id.
  template <std::size_t I, class... Arguments>
  UpdateAt<I> update_member(std::size_t member, double time, const Values<I>& y, const SampleAt<I>& sample = {},
                            const Arguments&... arguments) {
    static_assert(sizeof...(Arguments) == std::tuple_size_v<typename ListingAt<I>::Tuple>,
                  "hvkf: after the sample, give the arguments whose types with_arguments<...>(sensor) lists");
    return insert<UpdateAt<I>>(time, Sighting<I>{y, sample, member, {}, {arguments...}});
  }
  /// The same after set_model(model), which holds from that time on.
  template <std::size_t I>
  UpdateAt<I> update_with(const ModelAt<I>& model, double time, const Values<I>& y, const SampleAt<I>& sample = {}) {
    return insert<UpdateAt<I>>(time, Sighting<I>{y, sample, 0, detail::Assignable(model), {}});
  }

  /// A predict up to `time` with these inputs, which then hold for the samples after it. It takes a place in the
  /// history.
  template <class... Given>
  [[nodiscard]] Result predict_to(double time, const Given&... inputs) {
    return insert<Result>(time, Inputs{inputs...});
  }

 private:
  friend detail::Access;

  template <std::size_t I>
  struct Sighting {
    Values<I> y;
    SampleAt<I> sample;
    std::size_t member = 0;
    std::optional<detail::Assignable<ModelAt<I>>> model;
    typename ListingAt<I>::Tuple arguments;

    template <class Archive>
    void transfer(Archive& archive) {
      archive.supports(!model);
      auto place = static_cast<std::uint64_t>(member);
      archive(place);
      if constexpr (Archive::kReads) member = static_cast<std::size_t>(place);
      detail::transfer_given(archive, y, sample.sd, sample.R, sample.missing, arguments);
    }
  };
  template <std::size_t... I>
  static std::variant<std::monostate, Inputs, Sighting<I>...> action_of(std::index_sequence<I...>);
  struct Event {
    double time = 0;
    decltype(action_of(std::index_sequence_for<Sensors...>{})) action;
  };
  struct Run {
    AnyFilter filter;
    Inputs inputs;
    std::tuple<typename detail::Listing<Sensors>::Type...> sensors;
  };

  Event& event(int k) { return events_[(first_ + k) % (Capacity + 1)]; }

  Result apply(Run& run, double time, const Inputs& inputs) const {
    run.inputs = inputs;
    return std::apply([&](const auto&... each) { return run.filter.predict_to(*model_, time, each...); }, inputs);
  }
  template <std::size_t I>
  UpdateAt<I> apply(Run& run, double time, const Sighting<I>& seen) const {
    auto* sensor = detail::member_of(std::get<I>(run.sensors), seen.member);
    Result result = sensor ? apply(run, time, run.inputs) : Status::invalid_channel;
    if (result.ok() && seen.model) result = sensor->set_model(**seen.model);
    if (!result.ok()) return UpdateAt<I>(result);
    if constexpr (std::tuple_size_v<decltype(seen.arguments)> == 0) {
      return run.filter.update(*sensor, seen.y, seen.sample);
    } else {
      const auto with = [&](const auto&... each) { return sensor->with(each...); };
      return run.filter.update(std::apply(with, seen.arguments), seen.y, seen.sample);
    }
  }
  void replay(Run& run, int from, int to) {
    for (int k = from; k < to; ++k) {
      std::visit(
          [&]<class Action>(const Action& action) {
            if constexpr (!std::is_same_v<Action, std::monostate>) (void)apply(run, event(k).time, action);
          },
          event(k).action);
    }
  }
  /// Makes `now_` the run of the first `count` events.
  void rewind(int count) {
    now_ = settled_;
    replay(now_, 0, count);
  }

  template <class Outcome, class Action>
  Outcome insert(double time, const Action& action) {
    if (!detail::is_finite(time)) return Status::non_finite;
    if (!(horizon_ >= 0)) return Status::invalid_window;
    if (latest_ && (time < *latest_ - horizon_ || time < settled_time_)) return Status::beyond_horizon;
    int place = count_;
    while (place > 0 && event(place - 1).time > time) --place;
    if (place < count_) rewind(place);
    Outcome outcome = apply(now_, time, action);
    if (!outcome.ok()) return rewind(count_), outcome;
    replay(now_, place, count_);
    for (int k = count_++; k > place; --k) event(k) = event(k - 1);
    event(place) = {time, action};
    latest_ = detail::at_least(latest_.value_or(time), time);
    for (; count_ > Capacity || (count_ > 0 && event(0).time < *latest_ - horizon_); --count_) {
      replay(settled_, 0, 1);
      settled_time_ = event(0).time;
      first_ = (first_ + 1) % (Capacity + 1);
    }
    return outcome;
  }

  /// The settled run and the history. A reader replays that.
  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(Capacity, horizon_);
    const auto object = [&](auto& each) { detail::Access::transfer(archive, each); };
    std::apply([&](auto&... sensors) { detail::each_object(object, settled_.filter, sensors...); }, settled_.sensors);
    detail::transfer_given(archive, settled_.inputs);
    double latest = latest_.value_or(-detail::kLargest<double>);
    archive(settled_time_, latest);
    archive.count(count_, Capacity);
    for (int k = 0; k < count_; ++k) {
      archive(event(k).time);
      detail::transfer_given(archive, event(k).action);
    }
    if constexpr (Archive::kReads) {
      latest_ = latest > -detail::kLargest<double> ? std::optional(latest) : std::nullopt;
      if (archive.ok()) rewind(count_);
    }
  }

  detail::Assignable<decltype(Driven::model)> model_;
  Run settled_;
  Run now_;
  detail::Buffer<Event, Capacity + 1> events_;
  int first_ = 0;
  int count_ = 0;
  double horizon_;
  double settled_time_ = -detail::kLargest<double>;
  std::optional<double> latest_;
};

/// A Reordering whose types are deduced: reordering<64>(filter, motion, 0.5, gnss, odometer).
template <int Capacity, class AnyFilter, class Process, class... Sensors>
Reordering<AnyFilter, Process, Capacity, Sensors...> reordering(const AnyFilter& filter, const Process& process,
                                                                double horizon, const Sensors&... sensors) {
  return {filter, process, horizon, sensors...};
}

}  // namespace hvkf::inline HVKF_LAYOUT

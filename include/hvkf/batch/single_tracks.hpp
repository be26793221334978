#pragma once

#include <cstddef>
#include <vector>

#include "hvkf/detail/prefetch.hpp"
#include "hvkf/presets.hpp"

namespace hvkf::detail {

/// A batch's tracks under policy::Auto, which takes another path for each, and fills the lanes with its modes.
/// They share the model, and make no report of an update. Its members are those of LaneTracks.
template <class T, int N, int P, int M, class PolicyType>
class SingleTracks {
  // A track has one sensor, so it needs room for no more slow errors than that has channels.
  using Policy = policy::AutoWithRoom<(M < kSlowRoom<PolicyType, N> ? M : kSlowRoom<PolicyType, N>)>;
  using Single = Preset<N, P, M, Policy, T>;

 public:
  static constexpr int kWidth = 1;

  SingleTracks(const LinearModel<N, P, M, T>& model,
               const PresetOptions<N, P, M, PolicyType, T, MmapSolver<T>>& options)
      : first_(model, {}, {options.process, options.sensor, options.solver, options.wrap_state}) {}

  Status status() const { return first_.status().status(); }
  Transition<T, N, P>& step() { return step_; }
  static bool takes_own_steps() { return true; }

  void resize(int count) { tracks_.resize(static_cast<std::size_t>(count), fresh()); }

  Status start(int track, const Prior<N, T>& prior) {
    Start<T, N, typename Single::Chart> start{{}, {}, Access::state(first_).chart, {}};
    if (const Status status = start.take(prior, N); status != Status::ok) return status;
    at(track) = fresh();
    at(track).state.begin(start);
    at(track).alive = true;
    return Status::ok;
  }
  void end(int track) { at(track).alive = false; }
  bool alive(int track) const { return at(track).alive; }

  Status status(int track) const { return at(track).status; }
  Vector<N, T> state(int track) const { return to_eigen(at(track).state.core.mean()); }
  Matrix<N, N, T> covariance(int track) const { return at(track).state.covariance(); }
  Vector<P, T> process_scales(int track) const { return to_eigen(at(track).state.core.process_scales()); }
  Vector<M, T> measurement_scales(int track) const { return to_eigen(at(track).channels.scales()); }

  template <bool Predicts, bool Updates, class Measurements>
  void advance(int track, const Measurements& y) {
    Track& own = at(track);
    if (!own.alive) return;
    if (&own != &tracks_.back()) prefetch(at(track + 1));
    own.status = fused_apart([&] {
      NoRecorder none;
      Status status = Status::ok;
      if constexpr (Predicts)
        status = detail::advance(own.state, none, step_, step_.drive, own.state.clock.after(step_.dt), own.state.chart);
      if (!Updates || status != Status::ok) return status;
      NoReport<T, M> report;
      return detail::update(own.state, none, Access::prepared(first_.sensor()), own.channels,
                            VectorArg<M, T>(y.row(track)), NoSample{}, report);
    });
  }

  template <class Model, class Lengths>
  void predict(int track, const Model& model, const Lengths& dt) {
    Track& own = at(track);
    NoRecorder none;
    if (!own.alive) return;
    own.status = fused_apart(
        [&] { return predict_by_model(own.state, none, model, dt[track], own.state.clock.after(dt[track])); });
  }

  template <class Archive>
  void transfer(Archive& archive) {
    Access::transfer(archive, first_.sensor());
  }
  template <class Archive>
  void transfer(Archive& archive, int track) {
    Track& own = at(track);
    int code = static_cast<int>(own.status);
    archive.count(code, static_cast<int>(Status::below_resolution));
    archive(own.state, own.channels, own.alive);
    if constexpr (Archive::kReads) own.status = static_cast<Status>(code);
  }

 private:
  struct Track {
    std::remove_cvref_t<decltype(Access::state(std::declval<Single&>()))> state;
    Channels<T, M, Policy> channels;
    Status status = Status::ok;
    bool alive = false;
  };

  Track fresh() const { return {Access::state(first_), Access::channels(first_.sensor())}; }
  Track& at(int track) { return tracks_[static_cast<std::size_t>(track)]; }
  const Track& at(int track) const { return tracks_[static_cast<std::size_t>(track)]; }

  Single first_;  // as each track begins
  Transition<T, N, P> step_;
  std::vector<Track> tracks_;
};

}  // namespace hvkf::detail

#pragma once

#include <cstddef>
#include <type_traits>
#include <vector>

#include "hvkf/batch/lane_tracks.hpp"
#include "hvkf/batch/single_tracks.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

template <class T, int N, int P, int M, class PolicyType>
struct TracksFor {
  using Type = SingleTracks<T, N, P, M, PolicyType>;
};
template <class T, int N, int P, int M, class LossType, class TrackerType>
struct TracksFor<T, N, P, M, Policy<LossType, TrackerType>> {
  using Type = LaneTracks<T, N, P, M, LossType, TrackerType>;
};

}  // namespace detail

/// What Batch::add() did.
struct [[nodiscard]] AddedTrack : Result {
  int track = -1;
};

/// Many independent tracks of one linear model, stepped together. Each track equals a Preset with the same policy and
/// options. Tracks are numbered from 0, and the number of a removed track is given out again.
template <int N, int P, int M, class PolicyType, class T = double>
class Batch {
  static_assert(N > 0 && P > 0 && M > 0, "hvkf: a batch needs its sizes at compile time");
  static_assert(!detail::kNeedsWindow<PolicyType>,
                "hvkf: a batch cannot rerun a sliding window for each track; keep those filters in a std::vector");
  using Tracks = typename detail::TracksFor<T, N, P, M, PolicyType>::Type;

 public:
  using Scalar = T;
  using Options = PresetOptions<N, P, M, PolicyType, T, MmapSolver<T>>;

  /// But for policy::Auto, angle hooks and time constants give Status::unsupported.
  explicit Batch(const LinearModel<N, P, M, T>& model, const Options& options = {}) : tracks_(model, options) {
    status_ = detail::first_fault(prepare_step(tracks_.step(), {model.A, model.B, model.drive, model.dt}, N, P),
                                  tracks_.status());
  }

  /// Whether the model and options are sound. If not, every call returns this status.
  [[nodiscard]] Result status() const { return status_; }

  /// Starts a track. But for policy::Auto, its prior must give P for every state.
  AddedTrack add(const Prior<N, T>& prior) {
    if (status_ != Status::ok) return {status_};
    const int track = free_.empty() ? slots_ : free_.back();
    tracks_.resize(detail::at_least(slots_, track + 1));
    if (const Status status = tracks_.start(track, prior); status != Status::ok) return {status};
    free_.empty() ? void(++slots_) : free_.pop_back();
    return {Status::ok, track};
  }

  [[nodiscard]] Result remove(int track) {
    if (!contains(track)) return Status::unknown_track;
    free_.push_back(track);
    tracks_.end(track);
    return Status::ok;
  }

  bool contains(int track) const { return track >= 0 && track < slots_ && tracks_.alive(track); }
  int size() const { return slots_ - static_cast<int>(free_.size()); }
  /// One more than the highest number ever given out: the rows that step() and update() expect.
  int rows() const { return slots_; }
#pragma push_macro("slots")  // Qt defines it.
#undef slots
  /// Another name for rows().
  int slots() const { return slots_; }
#pragma pop_macro("slots")

  /// Changes A, B and the drive for every track, from the next predict on.
  [[nodiscard]] Result set_process(const LinearProcess<N, P, T>& process) {
    detail::Transition<T, N, P> step;
    const Status status = detail::first_fault(status_, prepare_step(step, process, N, P));
    if (status == Status::ok) tracks_.step() = step;
    return status;
  }

  /// How many threads share the work. More than 1 needs a build with OpenMP.
  [[nodiscard]] Result set_threads(int threads) {
    if (threads < 1 || (threads > 1 && !kHasOpenMp)) return Status::unsupported;
    threads_ = threads;
    return Status::ok;
  }

  /// A predict and an update in one sweep over memory. Row i of y is track i's measurement, with NaN where missing.
  /// The result is for the call as a whole; status(track) tells what became of each track.
  template <class Derived>
  [[nodiscard]] Result step(const Eigen::MatrixBase<Derived>& y) {
    return sweep<true, true>(y.derived());
  }
  Result predict() { return sweep<true, false>(Matrix<Dynamic, M, T>()); }
  template <class Derived>
  [[nodiscard]] Result update(const Eigen::MatrixBase<Derived>& y) {
    return sweep<false, true>(y.derived());
  }

  /// A predict under a kinematic or other linear model, in which track i takes a step of length dt[i], or none for 0.
  /// But for policy::Auto, no process channel may be active.
  template <class Model>
  [[nodiscard]] Result predict(const Model& model, const Eigen::Ref<const Vector<Dynamic, T>>& dt) {
    static_assert(ProcessModel<Model, N, P, T>,
                  "hvkf: a batch's process model has discretise(dt) that returns a LinearProcess of the batch's sizes");
    const Status status = detail::first_fault(status_, detail::fault_of_model(model),
                                              dt.size() == slots_ ? Status::ok : Status::wrong_size,
                                              tracks_.takes_own_steps() ? Status::ok : Status::unsupported);
    if (status == Status::ok) each_block([&](int first) { tracks_.predict(first, model, dt); });
    return status;
  }

  /// What the latest step, predict or update did to this track.
  [[nodiscard]] Result status(int track) const {
    return contains(track) ? tracks_.status(track) : Status::unknown_track;
  }

  // These are NaN for a track that does not exist.
  Vector<N, T> state(int track) const { return contains(track) ? tracks_.state(track) : nothing<N>(); }
  Matrix<N, N, T> covariance(int track) const { return contains(track) ? tracks_.covariance(track) : nothing<N, N>(); }
  Vector<P, T> process_scales(int track) const {
    return contains(track) ? tracks_.process_scales(track) : nothing<P>();
  }
  Vector<M, T> measurement_scales(int track) const {
    return contains(track) ? tracks_.measurement_scales(track) : nothing<M>();
  }

 private:
  friend detail::Access;

#if defined(_OPENMP)
  static constexpr bool kHasOpenMp = true;
#else
  static constexpr bool kHasOpenMp = false;
#endif

  template <int Rows, int Cols = 1>
  static Matrix<Rows, Cols, T> nothing() {
    return Matrix<Rows, Cols, T>::Constant(detail::non_finite<T>());
  }

  /// Calls body(the block's first track).
  template <class Body>
  void each_block(const Body& body) {
#if defined(_OPENMP)
#pragma omp parallel for schedule(static) num_threads(threads_) if (threads_ > 1)
#endif
    for (int first = 0; first < slots_; first += Tracks::kWidth) body(first);
  }

  template <bool Predicts, bool Updates, class Measurements>
  Status sweep(const Measurements& given) {
    static_assert(
        detail::sizes_agree(Measurements::ColsAtCompileTime, M) && std::is_same_v<typename Measurements::Scalar, T>,
        "hvkf: a batch's measurements have one row for each track, M columns, and the batch's scalar");
    if (status_ != Status::ok) return status_;
    if (Updates && (given.rows() != slots_ || given.cols() != M)) return Status::wrong_size;
    const Eigen::Ref<const Eigen::Matrix<T, Dynamic, M, Eigen::ColMajor>> y(given);
    each_block([&](int first) { tracks_.template advance<Predicts, Updates>(first, y); });
    return Status::ok;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    auto& step = tracks_.step();
    archive.setting(static_cast<int>(sizeof(T)), -1, N, P);
    archive(step, step.drive, step.dt, tracks_);
    archive.count(slots_, Dynamic);
    if constexpr (Archive::kReads) step.complete(), tracks_.resize(0);
    for (int track = 0; track < slots_ && archive.ok(); ++track) {
      if constexpr (Archive::kReads) tracks_.resize(track + 1);
      tracks_.transfer(archive, track);
    }
    int removed = static_cast<int>(free_.size());
    archive.count(removed, slots_);
    if constexpr (Archive::kReads) free_.resize(static_cast<std::size_t>(removed));
    for (int& track : free_) {
      archive(track);
      archive.require(archive.ok() && track >= 0 && track < slots_ && !contains(track));
    }
  }

  Tracks tracks_;
  std::vector<int> free_;
  int slots_ = 0;
  int threads_ = 1;
  Status status_ = Status::ok;
};

}  // namespace hvkf::inline HVKF_LAYOUT

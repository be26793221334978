#pragma once

#include <cstddef>
#include <vector>

#include "hvkf/presets.hpp"
#include "hvkf/solver/lanes.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// What Batch::add() did.
struct [[nodiscard]] AddedTrack : Result {
  int track = -1;
};

/// Many independent tracks of one linear model, stepped together across SIMD lanes. Each track equals a Preset with the
/// same policy and options. Tracks are numbered from 0, and the number of a removed track is given out again.
template <int N, int P, int M, class PolicyType, class T = double>
class Batch {
  static_assert(N > 0 && P > 0 && M > 0, "hvkf: a batch needs its sizes at compile time");
  static_assert(!detail::kNeedsWindow<PolicyType>,
                "hvkf: a batch cannot rerun a sliding window for each track; keep those filters in a std::vector");
  using Lanes = typename detail::LanesFor<T, N, P, M, PolicyType, MmapSolver<T>>::Type;
  using Block = typename Lanes::Block;
  using U = typename Lanes::Number;
  static constexpr int kWidth = Lanes::kWidth;

 public:
  using Scalar = T;
  using Options = PresetOptions<N, P, M, PolicyType, T, MmapSolver<T>>;

  /// Angle hooks and time constants give Status::unsupported.
  explicit Batch(const LinearModel<N, P, M, T>& model, const Options& options = {})
      : lanes_{{}, detail::PreparedSensor<LinearSensor<N, M, T>>({model.C, model.D})} {
    const bool supported = !model.wrap_residual && !options.wrap_state && options.process.time_constant == 0 &&
                           options.sensor.time_constant == 0;
    lanes_.solver = options.solver;
    status_ = detail::first_fault(prepare_step(lanes_.step, {model.A, model.B, model.drive, model.dt}, N, P),
                                  lanes_.sensor.status(), lanes_.process_rules.configure(options.process, P),
                                  lanes_.sensor_rules.configure(options.sensor, M),
                                  detail::check_solver(options.solver, Lanes::SensorRules::kTracks),
                                  supported ? Status::ok : Status::unsupported);
  }

  /// Whether the model and options are sound. If not, every call returns this status.
  [[nodiscard]] Result status() const { return status_; }

  /// Starts a track. Its prior must give P for every state.
  AddedTrack add(const Prior<N, T>& prior) {
    detail::Belief<T, N> belief;
    detail::Diffuse<T, N> unknown;
    const Status status = detail::first_fault(status_, prepare_prior(prior, N, belief, unknown));
    if (status != Status::ok || unknown.any()) return {status != Status::ok ? status : Status::unsupported};
    const Block fresh = block_of(belief);
    if (free_.empty() && slots_ % kWidth == 0) blocks_.push_back(fresh);
    const int track = free_.empty() ? slots_++ : free_.back();
    if (!free_.empty()) free_.pop_back();
    copy_lane(fresh, block(track), lane_of(track));
    return {Status::ok, track};
  }

  [[nodiscard]] Result remove(int track) {
    if (!contains(track)) return Status::unknown_track;
    free_.push_back(track);
    block(track).alive = block(track).alive && !lane_of(track);
    return Status::ok;
  }

  bool contains(int track) const { return track >= 0 && track < slots_ && any(block(track).alive && lane_of(track)); }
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
    if (status == Status::ok) lanes_.step = step;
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

  /// What the latest step, predict or update did to this track.
  [[nodiscard]] Result status(int track) const {
    return contains(track) ? static_cast<Status>(read(track, [](const Block& b, int, int) { return b.status; })(0))
                           : Status::unknown_track;
  }

  // These are NaN for a track that does not exist.
  Vector<N, T> state(int track) const {
    return read<N>(track, [](const Block& b, int i, int /*j*/) { return b.x(i); });
  }
  Matrix<N, N, T> covariance(int track) const {
    return read<N, N>(track, [](const Block& b, int i, int j) { return b.lower(Lanes::packed(i, j)); });
  }
  Vector<P, T> process_scales(int track) const {
    return read<P>(track, [](const Block& b, int i, int /*j*/) { return b.process[i].scale; });
  }
  Vector<M, T> measurement_scales(int track) const {
    return read<M>(track, [](const Block& b, int i, int /*j*/) { return b.sensor[i].scale; });
  }

 private:
  friend detail::Access;

#if defined(_OPENMP)
  static constexpr bool kHasOpenMp = true;
#else
  static constexpr bool kHasOpenMp = false;
#endif

  Block& block(int track) { return blocks_[static_cast<std::size_t>(track / kWidth)]; }
  const Block& block(int track) const { return blocks_[static_cast<std::size_t>(track / kWidth)]; }

  template <class Entry>
  static U gather(const Entry& entry) {
    T values[U::size];
    for (int lane = 0; lane < kWidth; ++lane) values[lane] = entry(lane);
    return U::load_unaligned(values);
  }
  static detail::Mask<U> lane_of(int track) {
    return gather([](int lane) { return T(lane); }) == U(T(track % kWidth));
  }

  template <int Rows = 1, int Cols = 1, class Entry>
  Matrix<Rows, Cols, T> read(int track, const Entry& entry) const {
    const bool exists = contains(track);
    return to_eigen(detail::Small<T, Rows, Cols>::from(Rows, Cols, [&](int i, int j) {
      T values[U::size];
      (exists ? entry(block(track), i, j) : U(detail::non_finite<T>())).store_unaligned(values);
      return values[exists ? track % kWidth : 0];
    }));
  }

  /// A block with this belief on every lane, and none alive.
  Block block_of(const detail::Belief<T, N>& belief) const {
    const auto nominal = [](int /*channel*/) { return T(1); };
    const detail::Mask<U> none(false);
    Block fresh{detail::Mat<U, N>::of(belief.x),
                {},
                lanes_.sensor_rules.template start<U>(nominal),
                Lanes::code(Status::ok),
                none,
                detail::Buffer<detail::Mask<U>, P>(P, none),
                lanes_.process_rules.template start<U>(nominal)};
    detail::each_lower<Dynamic>(N, [&](int i, int j) { fresh.lower.set(Lanes::packed(i, j), U(belief.P(i, j))); });
    return fresh;
  }

  static void copy_lane(const Block& from, Block& to, const detail::Mask<U>& lane) {
    const auto pick = [&](const U& yes, const U& no) { return select(lane, yes, no); };
    to.x = from.x.zip(to.x, pick);
    to.lower = from.lower.zip(to.lower, pick);
    to.status = pick(from.status, to.status);
    to.alive = to.alive || lane;
    for (int i = 0; i < M; ++i) to.sensor[i] = detail::select_members<U>(lane, from.sensor[i], to.sensor[i]);
    for (int i = 0; i < P; ++i) {
      to.process[i] = detail::select_members<U>(lane, from.process[i], to.process[i]);
      to.open[i] = to.open[i] && !lane;
    }
  }

  /// A track at a time, so the bytes do not depend on the number of lanes.
  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(static_cast<int>(sizeof(T)), -1, N, P);
    archive.model(T(lanes_.solver.tolerance), T(lanes_.solver.max_iterations), T(lanes_.solver.believes_weights()),
                  T(lanes_.solver.start_from_zero));
    archive(lanes_.step, lanes_.step.drive, lanes_.step.dt, lanes_.sensor, lanes_.process_rules, lanes_.sensor_rules);
    archive.count(slots_, Dynamic);
    if constexpr (Archive::kReads) {
      lanes_.step.complete();
      blocks_.assign(static_cast<std::size_t>((slots_ + kWidth - 1) / kWidth), block_of({{}, {}}));
    }
    for (int track = 0; track < slots_ && archive.ok(); ++track) transfer_track(archive, track);
    int removed = static_cast<int>(free_.size());
    archive.count(removed, slots_);
    if constexpr (Archive::kReads) free_.resize(static_cast<std::size_t>(removed));
    for (int& track : free_) archive(track), archive.require(track >= 0 && track < slots_ && !contains(track));
  }

  template <class Archive>
  void transfer_track(Archive& archive, int track) {
    const auto carry = [&](U number) {
      T values[U::size];
      number.store_unaligned(values);
      archive(values[track % kWidth]);
      return U::load_unaligned(values);
    };
    Block carried = block(track);
    Lanes::each_number(carried, carry);
    if constexpr (Archive::kReads) {
      block(track) = carried;
      const T code = read(track, [](const Block& b, int, int) { return b.status; })(0);
      archive.require(!contains(track) || (code >= 0 && code <= T(Status::below_resolution)));
    }
  }

  template <bool Predicts, bool Updates, class Measurements>
  Status sweep(const Measurements& given) {
    static_assert(
        detail::sizes_agree(Measurements::ColsAtCompileTime, M) && std::is_same_v<typename Measurements::Scalar, T>,
        "hvkf: a batch's measurements have one row for each track, M columns, and the batch's scalar");
    if (status_ != Status::ok) return status_;
    if (Updates && (given.rows() != slots_ || given.cols() != M)) return Status::wrong_size;
    const Eigen::Ref<const Eigen::Matrix<T, Dynamic, M, Eigen::ColMajor>> y(given);
    const int count = static_cast<int>(blocks_.size());
#if defined(_OPENMP)
#pragma omp parallel for schedule(static) num_threads(threads_) if (threads_ > 1)
#endif
    for (int index = 0; index < count; ++index) {
      const int first = index * kWidth;
      if (!any(block(first).alive)) continue;
      const auto values = detail::Small<U, M>::from(M, [&](int j) {
        if (Updates && first + kWidth <= slots_) return U::load_unaligned(y.data() + j * y.outerStride() + first);
        return gather([&](int lane) { return Updates && first + lane < slots_ ? y(first + lane, j) : T(0); });
      });
      detail::apart([&] { detail::fused([&] { lanes_.template advance<Predicts, Updates>(block(first), values); }); });
    }
    return Status::ok;
  }

  Lanes lanes_;
  std::vector<Block> blocks_;
  std::vector<int> free_;
  int slots_ = 0;
  int threads_ = 1;
  Status status_ = Status::ok;
};

}  // namespace hvkf::inline HVKF_LAYOUT

#pragma once

#include <cstddef>
#include <vector>

#include "hvkf/batch/lanes.hpp"
#include "hvkf/presets.hpp"

namespace hvkf::detail {

/// A batch's tracks under one of the paper's policies: a block of them in the lanes of each SIMD number.
template <class T, int N, int P, int M, class LossType, class TrackerType>
class LaneTracks {
  using Steps = Lanes<T, N, P, M, LossType, TrackerType, MmapSolver<T>>;
  using Block = typename Steps::Block;
  using U = typename Steps::Number;

 public:
  /// How many tracks a block has.
  static constexpr int kWidth = Steps::kWidth;

  template <class Options>
  LaneTracks(const LinearModel<N, P, M, T>& model, const Options& options)
      : lanes_{{}, PreparedSensor<LinearSensor<N, M, T>>({model.C, model.D})} {
    const bool supported = !model.wrap_residual && !options.wrap_state && options.process.time_constant == 0 &&
                           options.sensor.time_constant == 0;
    lanes_.solver = options.solver;
    status_ = first_fault(lanes_.sensor.status(), lanes_.process_rules.configure(options.process, P),
                          lanes_.sensor_rules.configure(options.sensor, M),
                          check_solver(options.solver, Steps::SensorRules::kTracks),
                          supported ? Status::ok : Status::unsupported);
  }

  Status status() const { return status_; }
  Transition<T, N, P>& step() { return lanes_.step; }
  /// A learned process scale belongs to one B.
  bool takes_own_steps() const { return !lanes_.process_rules.any_active(); }

  /// Makes room for this many tracks.
  void resize(int count) { blocks_.resize(static_cast<std::size_t>(size_blocks(count, kWidth)), block_of({{}, {}})); }

  Status start(int track, const Prior<N, T>& prior) {
    Belief<T, N> belief;
    Diffuse<T, N> unknown;
    const Status status = prepare_prior(prior, N, belief, unknown);
    if (status != Status::ok || unknown.any()) return first_fault(status, Status::unsupported);
    copy_lane(block_of(belief), block(track), lane_of(track));
    return status;
  }
  void end(int track) { block(track).alive = block(track).alive && !lane_of(track); }
  bool alive(int track) const { return any(block(track).alive && lane_of(track)); }

  Status status(int track) const { return static_cast<Status>(in_lane(block(track).status, track)); }
  Vector<N, T> state(int track) const {
    return read<N>(track, [](const Block& b, int i, int /*j*/) { return b.x(i); });
  }
  Matrix<N, N, T> covariance(int track) const {
    return read<N, N>(track, [](const Block& b, int i, int j) { return b.lower(Steps::packed(i, j)); });
  }
  Vector<P, T> process_scales(int track) const {
    return read<P>(track, [](const Block& b, int i, int /*j*/) { return b.process[i].scale; });
  }
  Vector<M, T> measurement_scales(int track) const {
    return read<M>(track, [](const Block& b, int i, int /*j*/) { return b.sensor[i].scale; });
  }

  /// Steps the block that begins with track `first`. y has a row for each track.
  template <bool Predicts, bool Updates, class Measurements>
  void advance(int first, const Measurements& y) {
    if (!any(block(first).alive)) return;
    const int count = static_cast<int>(y.rows());
    const auto values = Small<U, M>::from(M, [&](int j) {
      if (Updates && first + kWidth <= count) return U::load_unaligned(y.data() + j * y.outerStride() + first);
      return gather([&](int lane) { return Updates && first + lane < count ? y(first + lane, j) : T(0); });
    });
    lanes_.template advance<Predicts, Updates>(block(first), values);
  }

  /// A predict of that block, in which track k takes the step dt[k].
  template <class Model, class Lengths>
  void predict(int first, const Model& model, const Lengths& dt) {
    Buffer<Transition<T, N, P>, kWidth> steps;
    Buffer<Status, kWidth> faults(kWidth, Status::ok);
    for (int lane = 0; lane < kWidth; ++lane) {
      const T length = first + lane < dt.size() ? dt[first + lane] : T(0);
      faults[lane] = check_step_length(length);
      const bool moves = faults[lane] == Status::ok && length > 0;
      faults[lane] = first_fault(
          faults[lane], prepare_step(steps[lane], moves ? model.discretise(length) : LinearProcess<N, P, T>{}, N, P));
    }
    const auto across = [&](auto member) {
      return [&, member](int i, int j) { return gather([&](int lane) { return (steps[lane].*member)(i, j); }); };
    };
    using Step = Transition<T, N, P>;
    Steps::predict_each(block(first), Mat<U, N, N>::from(N, N, across(&Step::A)),
                        Mat<U, N>::from(N, 1, across(&Step::drive)), Mat<U, N, N>::from(N, N, across(&Step::nominal)),
                        gather([&](int lane) { return static_cast<T>(faults[lane]); }));
  }

  /// What all tracks share.
  template <class Archive>
  void transfer(Archive& archive) {
    archive.model(T(lanes_.solver.tolerance), T(lanes_.solver.max_iterations), T(lanes_.solver.believes_weights()),
                  T(lanes_.solver.start_from_zero));
    archive(lanes_.sensor, lanes_.process_rules, lanes_.sensor_rules);
  }
  /// One track, so that the bytes do not depend on the number of lanes.
  template <class Archive>
  void transfer(Archive& archive, int track) {
    const auto carry = [&](U number) {
      T values[U::size];
      number.store_unaligned(values);
      archive(values[track % kWidth]);
      return U::load_unaligned(values);
    };
    Block carried = block(track);
    Steps::each_number(carried, carry);
    if constexpr (Archive::kReads) {
      const T code = in_lane(carried.status, track);
      if (archive.require(code >= 0 && code <= T(Status::below_resolution))) block(track) = carried;
    }
  }

 private:
  Block& block(int track) { return blocks_[static_cast<std::size_t>(track / kWidth)]; }
  const Block& block(int track) const { return blocks_[static_cast<std::size_t>(track / kWidth)]; }

  template <class Entry>
  static U gather(const Entry& entry) {
    T values[U::size];
    for (int lane = 0; lane < kWidth; ++lane) values[lane] = entry(lane);
    return U::load_unaligned(values);
  }
  static T in_lane(const U& number, int track) {
    T values[U::size];
    number.store_unaligned(values);
    return values[track % kWidth];
  }
  static Mask<U> lane_of(int track) {
    return gather([](int lane) { return T(lane); }) == U(T(track % kWidth));
  }

  template <int Rows, int Cols = 1, class Entry>
  Matrix<Rows, Cols, T> read(int track, const Entry& entry) const {
    return to_eigen(Small<T, Rows, Cols>::from(
        Rows, Cols, [&](int i, int j) { return in_lane(entry(block(track), i, j), track); }));
  }

  /// A block with this belief on every lane, and none alive.
  Block block_of(const Belief<T, N>& belief) const {
    const auto nominal = [](int /*channel*/) { return T(1); };
    const Mask<U> none(false);
    Block fresh{Mat<U, N>::of(belief.x),
                {},
                lanes_.sensor_rules.template start<U>(nominal),
                Steps::code(Status::ok),
                none,
                Buffer<Mask<U>, P>(P, none),
                lanes_.process_rules.template start<U>(nominal)};
    each_lower<kDynamic>(N, [&](int i, int j) { fresh.lower.set(Steps::packed(i, j), U(belief.P(i, j))); });
    return fresh;
  }

  static void copy_lane(const Block& from, Block& to, const Mask<U>& lane) {
    const auto pick = [&](const U& yes, const U& no) { return select(lane, yes, no); };
    to.x = from.x.zip(to.x, pick);
    to.lower = from.lower.zip(to.lower, pick);
    to.status = pick(from.status, to.status);
    to.alive = to.alive || lane;
    for (int i = 0; i < M; ++i) to.sensor[i] = select_members<U>(lane, from.sensor[i], to.sensor[i]);
    for (int i = 0; i < P; ++i) {
      to.process[i] = select_members<U>(lane, from.process[i], to.process[i]);
      to.open[i] = to.open[i] && !lane;
    }
  }

  Steps lanes_;
  std::vector<Block> blocks_;
  Status status_ = Status::ok;
};

}  // namespace hvkf::detail

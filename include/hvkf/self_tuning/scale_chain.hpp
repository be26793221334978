#pragma once

#include <cmath>

#include "hvkf/detail/quad.hpp"
#include "hvkf/self_tuning/constants.hpp"

namespace hvkf::detail {

/// The four hypotheses about a scale, by what it last did. Each has a lane of a Quad.
enum Hypothesis : int { kSettled, kFallen, kRisen, kLeapt };

/// Scales are averaged as their 16th roots. That is close to a geometric mean, and needs no logarithm.
template <class T>
T to_root(T scale) {
  return square_root(square_root(square_root(square_root(scale))));
}
template <class U>
U from_root(U root) {
  root = root * root, root = root * root, root = root * root;
  return root * root;
}

/// Where a scale may go, as roots.
template <class T>
struct ScaleRange {
  T lowest = 1;
  T highest = 1;
  Quad<T> moves = T(1);  // the ratio that leads to each hypothesis

  ScaleRange() = default;
  ScaleRange(T floor, T ceiling) : lowest(to_root(floor)), highest(to_root(ceiling)) {
    const T step = to_root(T(kTuning.step));
    moves = {1, 1 / step, step, to_root(T(kTuning.leap))};
  }

  T nominal() const { return clamped(T(1), lowest, highest); }
  /// Where each move leads from `root`. A leap starts from nominal at least, so that a calm is no trap.
  Quad<T> targets(const Quad<T>& root) const {
    return (root.above(Quad<T>::only(kLeapt, 1)) * moves).above(lowest).below(highest);
  }
};

/// One step of a chain. With the chance kept[j], hypothesis j held before too; otherwise it was drawn anew, from
/// whichever held. These are an IMM's mixing probabilities.
template <class T>
struct Mixing {
  Quad<T> kept = T(1);
  Quad<T> before = T(0);  // the probabilities before the step

  /// The mean of a quantity given each hypothesis after the step, from that before it.
  Quad<T> operator()(const Quad<T>& given) const {
    const Quad<T> overall = (before * given).total();
    return overall + kept * (given - overall);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(kept, before);
  }
};

/// The belief about a scale that now and then falls, rises or leaps, and then settles: an IMM whose state is the scale.
template <class T>
class ScaleChain {
 public:
  ScaleChain() = default;
  /// Likely at `scale`. `leap_factor` is on the chance that it is a leap higher.
  ScaleChain(T scale, const ScaleRange<T>& range, T leap_factor = 1) : roots_(range.targets(to_root(scale))) {
    const T chance = T(kTuning.first_chance);
    reweight(Quad<T>(1, chance, chance, chance * leap_factor));
  }

  const Quad<T>& probabilities() const { return probabilities_; }
  const Quad<T>& roots() const { return roots_; }
  Quad<T> scales() const { return from_root(roots_); }
  T mean() const { return from_root((probabilities_ * roots_).sum()); }

  struct Moves {
    Quad<T> each;
    T none;
  };
  /// The chances of the moves in `steps` intervals, from those in one.
  static Moves moves(T fall, T rise, T leap, T steps) {
    const T settle = T(1 / kTuning.memory);
    const T none = 1 / (1 + steps * (settle + fall + rise + leap));
    return {Quad<T>(settle, fall, rise, leap) * steps * none, none};
  }

  /// Moves on with those chances.
  Mixing<T> predict(const Moves& moves, const ScaleRange<T>& range) {
    const Quad<T> before = probabilities_;
    const Quad<T> staying = before * moves.none;
    const Quad<T> targets = range.targets((before * roots_).total());
    probabilities_ = staying + moves.each + kLeastProbability;
    const Quad<T> kept = staying / probabilities_;
    roots_ = targets + kept * (roots_ - targets);
    return {kept, before};
  }

  /// Moves every scale this share of the way to nominal.
  void relax(T share, const ScaleRange<T>& range) { roots_ = roots_ + (range.nominal() - roots_) * share; }

  /// Bayes' rule.
  void reweight(const Quad<T>& likelihoods) { normalise(probabilities_ * likelihoods); }
  /// The same with the likelihoods' inverses.
  void discount(const Quad<T>& costs) { normalise(probabilities_ / costs); }
  void set_probabilities(const Quad<T>& posterior) { probabilities_ = posterior.above(kLeastProbability); }
  void set_scale(Hypothesis which, T scale) { roots_ = roots_ + Quad<T>::only(which, to_root(scale) - roots_[which]); }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(probabilities_, roots_);
  }

 private:
  static constexpr T kLeastProbability = T(1e-20);  // Nothing dies out, or sinks to where arithmetic is slow.

  void normalise(const Quad<T>& joint) { set_probabilities(joint / joint.total()); }

  Quad<T> probabilities_ = T(0.25);
  Quad<T> roots_ = T(1);
};

/// The scale that users are shown is a running mean that keeps near the `level` in use, and so is both steady and
/// prompt.
template <class T>
T kept_near(T mean, T level) {
  const T band = T(kTuning.step / 2);
  return clamped(mean, level * (1 / band), level * band);
}

/// Turns elapsed time into a number of usual intervals, so that a gap counts for more and the unit of time for nothing.
template <class T>
class UsualInterval {
 public:
  explicit UsualInterval(T length = 0) : length_(length) {}
  T length() const { return length_; }

  /// Learns from an interval, and returns how many usual ones it was. One of no length counts as one.
  T count(T elapsed) {
    if (!(elapsed > 0)) return 1;
    if (length_ == 0) length_ = elapsed;
    const T steps = at_most(elapsed / length_, T(1 / kEpsilon<float>));
    length_ += T(1 / kTuning.short_memory) * (at_most(elapsed, T(kTuning.step) * length_) - length_);
    return steps;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(length_);
  }

 private:
  T length_;
};

}  // namespace hvkf::detail

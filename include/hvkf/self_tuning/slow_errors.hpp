#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <utility>

#include "hvkf/detail/clock.hpp"
#include "hvkf/self_tuning/constants.hpp"
#include "hvkf/self_tuning/mixture.hpp"

namespace hvkf::detail {

/// How large a channel's slow error shows itself: the residual after each update, times its own low-passed past.
/// White noise drops out of that, and so does whatever the state can follow.
template <class T>
struct SlowEvidence {
  T low_pass = 0;
  T excess = 0;
  T shown = 0;        // the excess, less what chance would give
  T white_share = 1;  // how much of the floor of its error the channel has shown as white
  T samples = T(kTuning.slow_start);

  /// `slow` is the variance of the slow error so far.
  void learn(T residual, T white, T slow, T floor) {
    const T reach = T(kTuning.slow_clip) * std::sqrt(at_least(white + slow, floor));
    residual = at_most(at_least(residual, -reach), reach);
    samples = at_most(samples + 1, T(kTuning.slow_memory));
    const T rate = 1 / samples;
    excess += rate * (residual * low_pass - excess);
    low_pass += T(kTuning.slow_low_pass) * (residual - low_pass);
    shown = at_least(excess - T(kTuning.slow_chance) * white * std::sqrt(rate), T(0));
    white_share += rate * (at_most(white / floor, T(1)) - white_share);
  }

  /// The variance of the slow error that no sample can show: the rest of the floor, and more than what they do show.
  T unseen(T floor, T pooled) const {
    return T(kTuning.unseen) *
           (floor * at_least(1 - white_share / T(kTuning.all_white), T(0)) + at_least(shown, pooled));
  }
};

/// A channel's claim on a slot. It is good for one sample, so a copy of a sensor, or a sensor that has since served
/// another filter, counts as new.
struct Ticket {
  int slot = -1;
  std::uint32_t stamp = 0;
};

/// What a filter keeps for each sensor channel that may have a slow error. The error is a state of the mixture only
/// while it is large enough to matter.
template <class T, int N, int Room>
class SlowErrors {
  static constexpr int kRoom = Room == kDynamic ? kMostSlowErrors : Room;

 public:
  struct Slot {
    Mat<T, N> influence;  // on the estimate, of a constant offset of 1 in the channel
    Clock<T> seen{};
    T patience = 0;  // how long the slot is kept without a sample
    T variance = 0;  // of the slow error, before any sample
    T shown = -1;    // negative where the error is known
    T slope = 1;     // of the whitened value by the slow error
    T unseen = 0;
    std::uint32_t stamp = 0;  // 0: the slot is free
    int place = -1;           // in the mixture
    bool jumped = false;      // since the channel's latest sample
    bool misled = false;
  };

  void clear() { *this = {}; }

  /// The ticket's slot, or -1.
  int find(const Ticket& ticket) const {
    return ticket.slot >= 0 && ticket.stamp != 0 && ticket.slot < slots_.size() &&
                   slots_[ticket.slot].stamp == ticket.stamp
               ? ticket.slot
               : -1;
  }

  /// A new slot, or -1 if there is no room.
  int claim(int states) {
    int index = 0;
    while (index < slots_.size() && slots_[index].stamp != 0) ++index;
    if (index == kRoom) return -1;
    if (index == slots_.size()) slots_.resize(index + 1);
    slots_[index] = {Mat<T, N>(states)};
    return index;
  }

  /// The ticket for the channel's next sample. The value y tells apart filters that have counted alike.
  Ticket renew(int index, T y) {
    serial_ = serial_ * 1664525U + 1013904223U +
              std::bit_cast<std::uint32_t>(static_cast<float>(at_most(std::abs(y), T(1e30))));
    return {index, slots_[index].stamp = serial_ | 1U};
  }

  Slot& operator[](int index) { return slots_[index]; }
  const Slot& operator[](int index) const { return slots_[index]; }

  /// The mean of what the channels show. If one is worse than nominal, its fellows probably are.
  T pooled() const {
    T sum = 0;
    T count = 0;
    each_slot(*this, [&](const Slot& slot) {
      sum += at_least(slot.shown, T(0));
      count += slot.shown < 0 ? T(0) : T(1);
    });
    return sum / at_least(count, T(1));
  }

  /// Moves a slot's error on, towards a variance of `wanted`. One under `least` is not worth a state.
  void age(Slot& slot, Mixture<T, N, Room>& mixture, T keep, T wanted, T least) {
    if (slot.place < 0 && !(wanted > least)) return;
    if (slot.place < 0) slot.place = mixture.add_slow();
    const T kept = keep * keep * slot.variance;
    slot.variance = at_least(wanted, kept + (1 - keep * keep) * wanted);
    mixture.age_slow(slot.place, keep, slot.variance - kept);
    if (slot.variance < least / 4) drop_state(slot, mixture);
  }

  /// Carries the influences through a step, and frees the slots of sensors that have gone quiet.
  void propagate(const Mat<T, N, N>& A, const Clock<T>& now, Mixture<T, N, Room>& mixture) {
    each_slot(*this, [&](Slot& slot) {
      slot.influence = product<Mat<T, N>>(A, 1, slot.influence);
      if (!(now.since(slot.seen) > slot.patience)) return;
      drop_state(slot, mixture);
      slot.stamp = 0;
    });
  }

  /// The row c, of the channel in slot `own` or of none, has met the gain K.
  void correct(const Mat<T, N>& c, const Mat<T, N>& K, int own) {
    for (int index = 0; index < slots_.size(); ++index) {
      if (slots_[index].stamp == 0) continue;
      Mat<T, N>& influence = slots_[index].influence;
      influence = influence + K * (T(index == own ? 1 : 0) - dot(c, 0, influence, 0));
    }
  }

  /// The mixture has been restarted, and has no slow errors.
  void forget_states() {
    each_slot(*this, [&](Slot& slot) {
      slot.place = -1;
      slot.variance = 0;
    });
  }

  /// The same after a jump. Each channel shows anew what still holds.
  void note_jump(bool misled) {
    forget_states();
    each_slot(*this, [&](Slot& slot) {
      slot.jumped = !(slot.shown < 0);
      slot.misled = slot.misled || misled;
      slot.shown = at_most(slot.shown, T(0));
      slot.unseen = 0;
    });
  }

  /// P, plus what the unseen errors would do to the estimate as constant offsets; with `all`, the others too.
  Mat<T, N, N> widened(Mat<T, N, N> P, bool all = false) const {
    each_slot(*this, [&](const Slot& slot) {
      P = gram(
          slot.influence,
          [&](int /*j*/) { return slot.unseen + (all ? slot.variance * slot.slope * slot.slope : T(0)); }, P);
    });
    return P;
  }

  /// Each slow error of the mixture must belong to just one slot.
  template <class Archive>
  void transfer(Archive& archive, const Mixture<T, N, Room>& mixture) {
    int count = slots_.size();
    archive.count(count, kRoom);
    archive(serial_);
    if constexpr (Archive::kReads) slots_.resize(count);
    int placed = 0;
    for (int index = 0; index < count; ++index) {
      Slot& slot = slots_[index];
      if constexpr (Archive::kReads) slot.influence = Mat<T, N>(mixture.states());
      archive(slot.influence, slot.seen, slot.patience, slot.variance, slot.shown, slot.slope, slot.unseen, slot.stamp,
              slot.place, slot.jumped, slot.misled);
      if (slot.place == -1) continue;
      archive.require(slot.stamp != 0 && slot.place >= mixture.states() && slot.place < mixture.size());
      for (int other = 0; other < index; ++other) archive.require(slots_[other].place != slot.place);
      ++placed;
    }
    archive.require(mixture.states() + placed == mixture.size());
  }

 private:
  template <class Self, class Body>
  static void each_slot(Self& self, const Body& body) {
    for (int index = 0; index < self.slots_.size(); ++index) {
      if (self.slots_[index].stamp != 0) body(self.slots_[index]);
    }
  }

  void drop_state(Slot& slot, Mixture<T, N, Room>& mixture) {
    const int place = std::exchange(slot.place, -1);
    slot.variance = 0;
    if (place < 0) return;
    mixture.remove_slow(place);
    each_slot(*this, [&](Slot& other) { other.place -= other.place > place ? 1 : 0; });
  }

  Stack<Slot, N == kDynamic ? kDynamic : Room> slots_;
  std::uint32_t serial_ = 0;
};

}  // namespace hvkf::detail

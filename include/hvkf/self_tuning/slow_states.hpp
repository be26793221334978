#pragma once

#include <bit>
#include <cstdint>
#include <utility>

#include "hvkf/detail/clock.hpp"
#include "hvkf/self_tuning/constants.hpp"
#include "hvkf/self_tuning/mixture.hpp"

namespace hvkf::detail {

/// The slow errors that are states of the mixture, in its order. A channel's is one only while it matters.
template <class T, int N, int Room>
class SlowStates {
  static constexpr int kRoom = Room == kDynamic ? kMostSlowErrors : Room;

 public:
  struct Entry {
    Mat<T, N> sensitivity;  // of the estimate to a constant offset of 1 in the channel, as in a consider analysis
    Clock<T> seen{};
    T interval = 0;  // a time in which its sensor should be heard from
    T variance = 0;  // of the error, before any sample
    T slope = 1;     // of the whitened value by the error
    T unseen = 0;    // the variance of that offset
    std::uint32_t key = 0;

    template <class Archive>
    void transfer(Archive& archive) {
      archive(sensitivity, seen, interval, variance, slope, unseen, key);
    }
  };

  int size() const { return entries_.size(); }
  Entry& operator[](int index) { return entries_[index]; }
  const Entry& operator[](int index) const { return entries_[index]; }
  void clear() { entries_.resize(0); }

  /// The index of the error whose channel holds this key, or -1.
  int find(std::uint32_t key) const {
    int index = size() - 1;
    while (index >= 0 && entries_[index].key != key) --index;
    return index;
  }
  /// The key for the channel's next sample. Each is good for one, so a copy of a sensor, or a sensor that has since
  /// served another filter, counts as new. The value y tells apart filters that have counted alike.
  std::uint32_t renew(int index, T y) {
    const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(at_most(std::abs(y), T(kHuge<float>))));
    serial_ = serial_ * 1664525U + 1013904223U + bits;  // The generator of Numerical Recipes.
    return entries_[index].key = serial_ | 1U;
  }

  /// Adds an error that is known to be zero. Returns its index, or -1 if there is no room.
  int add(Mixture<T, N, Room>& mixture) {
    if (size() == kRoom) return -1;
    mixture.add_slow();
    entries_.resize(size() + 1);
    entries_[size() - 1] = {Mat<T, N>(mixture.states())};
    return size() - 1;
  }
  void remove(int index, Mixture<T, N, Room>& mixture) {
    mixture.remove_slow(mixture.states() + index);
    for (int i = index + 1; i < size(); ++i) entries_[i - 1] = entries_[i];
    entries_.resize(size() - 1);
  }

  /// b = keep · b + noise. Its variance rises to `wanted` at once, and falls to it with its own time constant. In a
  /// `young` channel a rise is no change, but what was so all along, and so is an error that the estimate has already
  /// taken in.
  void predict(int index, Mixture<T, N, Room>& mixture, T keep, T wanted, bool young) {
    T& variance = entries_[index].variance;
    if (young && wanted > variance)
      rarely([&] { mixture.add_noise(entries_[index].sensitivity, wanted - std::exchange(variance, wanted), index); });
    const T kept = keep * keep * variance;
    variance = at_least(wanted, kept + (1 - keep * keep) * wanted);
    mixture.predict_slow(mixture.states() + index, keep, variance - kept);
  }

  /// Carries the sensitivities through a step, and drops the errors of sensors that have gone quiet.
  void propagate(const Mat<T, N, N>& A, const Clock<T>& now, T usual_interval, Mixture<T, N, Room>& mixture) {
    for (int index = size(); index-- > 0;) {
      Entry& entry = entries_[index];
      entry.sensitivity = product<Mat<T, N>>(A, 1, entry.sensitivity);
      if (now.since(entry.seen) > 2 * T(kTuning.slow_samples) * at_least(entry.interval, usual_interval))
        rarely([&] { remove(index, mixture); });
    }
  }

  /// The states have become A times what they were.
  void carry(const Mat<T, N, N>& A) {
    for (int index = 0; index < size(); ++index)
      entries_[index].sensitivity = product<Mat<T, N>>(A, 1, entries_[index].sensitivity);
  }

  /// The row c, whose error has the index `own` or is none of these, has met the gain K.
  void correct(const Mat<T, N>& c, const Mat<T, N>& K, int own) {
    for (int index = 0; index < size(); ++index) {
      Mat<T, N>& sensitivity = entries_[index].sensitivity;
      sensitivity = sensitivity + K * (T(index == own ? 1 : 0) - dot(c, 0, sensitivity, 0));
    }
  }

  /// P, plus what the unseen offsets would do to the estimate; with `all`, the slow errors too.
  Mat<T, N, N> widened(Mat<T, N, N> P, bool all = false) const {
    for (int index = 0; index < size(); ++index) {
      const Entry& entry = entries_[index];
      const T variance = entry.unseen + (all ? entry.variance * entry.slope * entry.slope : T(0));
      P = gram(
          entry.sensitivity, [&](int /*j*/) { return variance; }, P);
    }
    return P;
  }

  /// After the mixture, which tells how many there are.
  template <class Archive>
  void transfer(Archive& archive, const Mixture<T, N, Room>& mixture) {
    archive(serial_);
    if constexpr (Archive::kReads) entries_.resize(mixture.size() - mixture.states());
    for (int index = 0; index < size(); ++index) {
      if constexpr (Archive::kReads) entries_[index].sensitivity = Mat<T, N>(mixture.states());
      archive(entries_[index]);
    }
  }

 private:
  Stack<Entry, N == kDynamic ? kDynamic : Room> entries_;
  std::uint32_t serial_ = 0;
};

}  // namespace hvkf::detail

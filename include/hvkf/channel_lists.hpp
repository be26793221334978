#pragma once

#include <concepts>
#include <initializer_list>
#include <type_traits>
#include <vector>

#include "hvkf/detail/buffer.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// Some of `Size` channels or states: `true` for all, `false` for none, a list of indices such as {0, 2},
/// or a mask such as {true, false, true}, with an entry for each.
template <int Size>
class Subset {
 public:
  Subset() : Subset(false) {}
  template <std::same_as<bool> Flag>
  Subset(Flag all) : listed_(0, false), all_(all) {}
  /// The same, for another size at compile time.
  template <int Other>
  Subset(const Subset<Other>& other)
      : listed_(other.listed_.size(), false), end_(other.end_), all_(other.all_), is_mask_(other.is_mask_) {
    for (int i = 0; i < listed_.size(); ++i) listed_[i] = other.contains(i);
  }
  Subset(std::initializer_list<int> indices) { list(indices); }
  Subset(const std::vector<int>& indices) { list(indices); }
  template <std::same_as<bool> Flag>
  Subset(std::initializer_list<Flag> flags) {
    mask(flags);
  }
  template <std::same_as<bool> Flag>
  Subset(const std::vector<Flag>& flags) {
    mask(flags);
  }

  bool contains(int index) const { return all_ || (index < listed_.size() && listed_[index]); }
  /// Whether it was given nothing at all.
  bool unset() const { return !all_ && !is_mask_ && end_ == 0; }
  /// Whether every listed index is one of `count`, or the mask has that length.
  bool fits(int count) const { return is_mask_ ? end_ == count : end_ <= count; }

  /// For save() and restore().
  template <class Archive>
  void transfer(Archive& archive) {
    archive.count(end_, Size);
    if constexpr (Archive::kReads) listed_ = detail::Buffer<bool, Size>(end_, false);
    archive(listed_, all_, is_mask_);
  }

 private:
  template <int>
  friend class Subset;

  template <class Flags>
  void mask(const Flags& flags) {
    is_mask_ = true;
    end_ = static_cast<int>(flags.size());
    listed_ = detail::Buffer<bool, Size>(end_, false);
    for (int i = 0; i < end_ && i < listed_.size(); ++i) listed_[i] = flags.begin()[i];
  }

  template <class Indices>
  void list(const Indices& indices) {
    constexpr int kNowhere = 1 << 20;
    for (const int i : indices) end_ = i < 0 || i >= kNowhere ? kNowhere : (i >= end_ ? i + 1 : end_);
    listed_ = detail::Buffer<bool, Size>(end_ == kNowhere ? 0 : end_, false);
    for (const int i : indices) {
      if (i >= 0 && i < listed_.size()) listed_[i] = true;
    }
  }

  detail::Buffer<bool, Size> listed_;
  int end_ = 0;
  bool all_ = false;
  bool is_mask_ = false;
};

/// One value for every channel, or a list with one for each.
template <class Value, int Size>
class PerChannel {
 public:
  template <class Number>
  requires std::is_arithmetic_v<Number> PerChannel(Number value) : values_(1, static_cast<Value>(value)) {}
  /// The same, for another size at compile time.
  template <int Other>
  PerChannel(const PerChannel<Value, Other>& other) : values_(other.count_, Value{}), count_(other.count_) {
    for (int i = 0; i < count_ && i < values_.size() && i < other.values_.size(); ++i) values_[i] = other.values_[i];
  }
  PerChannel(std::initializer_list<Value> values) { list(values); }
  PerChannel(const std::vector<Value>& values) { list(values); }

  Value operator[](int channel) const { return values_[count_ == 1 ? 0 : channel]; }
  bool fits(int channels) const { return count_ == 1 || count_ == channels; }

 private:
  template <class, int>
  friend class PerChannel;

  template <class Values>
  void list(const Values& values) {
    count_ = static_cast<int>(values.size());
    values_ = detail::Buffer<Value, Size>(count_, Value{});
    for (int i = 0; i < count_ && i < values_.size(); ++i) values_[i] = values.begin()[i];
  }

  detail::Buffer<Value, Size> values_;
  int count_ = 1;
};

}  // namespace hvkf::inline HVKF_LAYOUT

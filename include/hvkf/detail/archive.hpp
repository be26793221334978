#pragma once

#include <bit>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <numbers>
#include <span>
#include <type_traits>

#include "hvkf/detail/matrix.hpp"
#include "hvkf/status.hpp"

namespace hvkf::detail {

inline constexpr std::uint32_t kLatestFormat = 2;

/// The CRC-32 of zip and PNG.
inline std::uint32_t checksum(std::span<const std::byte> bytes) {
  std::uint32_t crc = 0xffffffffU;
  for (const std::byte byte : bytes) {
    crc ^= static_cast<std::uint32_t>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1U ^ ((crc & 1U) != 0 ? 0xedb88320U : 0U);
  }
  return ~crc;
}

/// Carries an object's state to bytes or from them. A class lists its members once, in a member transfer(archive).
/// Numbers are little-endian, and matrices go by columns with no padding, so the bytes do not depend on the build.
/// A class whose layout has changed has a reader in hvkf/saved/. Writing changes no member. After a fault, reading
/// gives zeros.
template <bool Reads>
class Archive {
  using Byte = std::conditional_t<Reads, const std::byte, std::byte>;

 public:
  static constexpr bool kReads = Reads;

  /// A writer goes on counting where the bytes end.
  explicit Archive(std::span<Byte> bytes, std::uint32_t format = kLatestFormat) : bytes_(bytes), format_(format) {}

  std::uint32_t format() const { return format_; }
  std::size_t used() const { return used_; }
  Status status() const { return status_; }
  bool ok() const { return status_ == Status::ok; }

  /// Returns ok().
  bool require(bool holds, Status fault = Status::corrupt) {
    if (Reads && !holds && ok()) status_ = fault;
    return ok();
  }

  /// Refuses to write what cannot be saved.
  void supports(bool can_be_saved) {
    if (!Reads && !can_be_saved) status_ = Status::unsupported;
  }

  template <class... Values>
  void operator()(Values&... values) {
    (carry(values), ...);
  }

  /// Sizes and options, which the reader must have too.
  template <class... Values>
  void setting(Values... values) {
    const auto compare = [&](auto own) {
      auto saved = own;
      number(saved);
      require(saved == own, Status::mismatched);
    };
    (compare(values), ...);
  }

  /// Numbers and matrices that the reader must have too, but for rounding, which differs between builds. One weighted
  /// sum stands for each. Format 1 has none of these.
  template <class... Values>
  void model(const Values&... values) {
    if (format_ > 1) (compare_sum(values), ...);
  }

  /// The length of what follows: at most `room`, unless that is kDynamic, and no more than there are bytes.
  void count(int& length, int room) {
    carry(length);
    if (!require(length >= 0 &&
                 (room == kDynamic ? static_cast<std::size_t>(length) <= bytes_.size() : length <= room)))
      length = 0;
  }

  /// A number as a user gave it, which may be anything, NaN too.
  template <class Number>
  void unchecked(Number& value) {
    using Wide = std::conditional_t<sizeof(Number) == 2, std::int32_t, Number>;
    auto wide = static_cast<Wide>(value);
    number(wide);
    if constexpr (Reads) value = static_cast<Number>(wide);
  }

  /// The side of a square matrix that follows.
  void side(int& length) {
    count(length, kDynamic);
    if (!require(length > 0 && static_cast<std::size_t>(length) <= bytes_.size() / static_cast<std::size_t>(length)) &&
        Reads)
      length = 0;
  }

  /// A tracker's state, which may be a user's: plain data.
  template <class State>
  void tracker_state(State& state) {
    if constexpr (requires { state.transfer(*this); }) {
      state.transfer(*this);
    } else {
      static_assert(std::is_trivially_copyable_v<State>, "hvkf: to be saved, a tracker's state must be plain data");
      using Word = std::conditional_t<sizeof(state.scale) == 4, std::uint32_t, std::uint64_t>;
      Word words[sizeof(State) / sizeof(Word)];
      std::memcpy(words, &state, sizeof words);
      setting(static_cast<int>(sizeof words));
      for (Word& each_word : words) word(each_word);
      if constexpr (Reads) std::memcpy(static_cast<void*>(&state), words, sizeof words);
    }
  }

 private:
  template <std::floating_point T>
  void compare_sum(T value) {
    compare_sum(Small<T, 1>::constant(1, value));
  }
  template <class T, int Rows, int Cols, int Width>
  void compare_sum(const Mat<T, Rows, Cols, Width>& matrix) {
    T sum = 0;
    T size = 0;
    for (int j = 0; j < matrix.cols(); ++j) {
      for (int i = 0; i < matrix.rows(); ++i) {
        const T term = matrix(i, j) / (1 + std::numbers::pi_v<T> * T(i) + std::numbers::sqrt2_v<T> * T(j));
        sum += term, size += std::abs(term);
      }
    }
    T saved = sum;
    number(saved);
    require(!(std::abs(saved - sum) > 64 * kEpsilon<T> * size), Status::mismatched);
  }

  template <class Word>
  void word(Word& value) {
    const bool fits = used_ + sizeof(Word) <= bytes_.size();
    if constexpr (Reads) value = 0;
    for (std::size_t k = 0; require(fits, Status::mismatched) && fits && k < sizeof(Word); ++k) {
      if constexpr (Reads) value = static_cast<Word>(value | static_cast<Word>(bytes_[used_ + k]) << (8 * k));
      if constexpr (!Reads) bytes_[used_ + k] = static_cast<std::byte>(value >> (8 * k) & 255U);
    }
    used_ += sizeof(Word);
  }

  template <class Number>
  void number(Number& value) {
    static_assert(sizeof(Number) <= 8, "hvkf: a filter in long double cannot be saved");
    using Word = std::conditional_t<sizeof(Number) == 1, std::uint8_t,
                                    std::conditional_t<sizeof(Number) == 4, std::uint32_t, std::uint64_t>>;
    auto bits = std::bit_cast<Word>(value);
    word(bits);
    if constexpr (Reads && std::is_same_v<Number, bool>) value = require(bits <= 1) && bits == 1;
    if constexpr (Reads && !std::is_same_v<Number, bool>) value = std::bit_cast<Number>(bits);
  }

  /// A counter that is read has room left to count on.
  template <class Value>
  void carry(Value& value) {
    if constexpr (std::is_arithmetic_v<Value>) {
      number(value);
      if constexpr (Reads && std::is_floating_point_v<Value>) require(!is_nan(value));
      if constexpr (Reads && std::is_integral_v<Value> && std::is_signed_v<Value>) {
        if (!require(value >= -1 && value <= kLargest<Value> / 4 * 3)) value = 0;
      }
    } else if constexpr (requires { read_format_1(*this, value); }) {
      format_ == 1 ? read_format_1(*this, value) : value.transfer(*this);
    } else if constexpr (requires { value.transfer(*this); }) {
      value.transfer(*this);
    } else {
      for (Eigen::Index j = 0; j < value.cols(); ++j) {  // Eigen's.
        for (Eigen::Index i = 0; i < value.rows(); ++i) carry(value.coeffRef(i, j));
      }
    }
  }
  template <class Element, int Size>
  void carry(Buffer<Element, Size>& buffer) {
    for (int i = 0; i < buffer.size(); ++i) carry(buffer[i]);
  }
  template <class Number, int Rows, int Cols, int Width>
  void carry(Mat<Number, Rows, Cols, Width>& matrix) {
    for (int j = 0; j < matrix.cols(); ++j) {
      for (int i = 0; i < matrix.rows(); ++i) {
        Number value = matrix(i, j);
        carry(value);
        if constexpr (Reads) matrix.set(i, j, value);
      }
    }
  }

  std::span<Byte> bytes_;
  std::uint32_t format_;
  std::size_t used_ = 0;
  Status status_ = Status::ok;
};

}  // namespace hvkf::detail

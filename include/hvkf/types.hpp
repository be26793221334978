#pragma once

#include <Eigen/Core>
#include <initializer_list>
#include <optional>
#include <type_traits>
#include <vector>

#include "hvkf/detail/buffer.hpp"

namespace hvkf {

/// A size that is known only at run time.
inline constexpr int Dynamic = Eigen::Dynamic;  // NOLINT(readability-identifier-naming): spelled as in Eigen

template <int Rows, int Cols, class T = double>
using Matrix = Eigen::Matrix<T, Rows, Cols>;

template <int Size, class T = double>
using Vector = Eigen::Matrix<T, Size, 1>;

/// A matrix as an argument: an Eigen expression, rows in braces, a vector's entries in braces, or one number.
/// A wrong run-time size is remembered and reported as Status::wrong_size, where Eigen would assert or overrun.
template <int Rows, int Cols, class T = double>
class MatrixArg : public Matrix<Rows, Cols, T> {
  using Base = Matrix<Rows, Cols, T>;

 public:
  /// Not given: zeros, or empty.
  MatrixArg() { reshape(detail::size_or_zero(Rows), detail::size_or_zero(Cols)); }

  template <class Derived>
  MatrixArg(const Eigen::EigenBase<Derived>& other) : given_(true) {
    constexpr bool kAsItIs =
        detail::sizes_agree(Rows, Derived::RowsAtCompileTime) && detail::sizes_agree(Cols, Derived::ColsAtCompileTime);
    constexpr bool kRowAsColumn =
        Cols == 1 && Derived::RowsAtCompileTime == 1 && detail::sizes_agree(Rows, Derived::ColsAtCompileTime);
    constexpr bool kSameScalar = std::is_same_v<typename Derived::Scalar, T>;
    static_assert(kAsItIs || kRowAsColumn,
                  "hvkf: this matrix or vector has the wrong size for the filter's dimensions");
    static_assert(kSameScalar, "hvkf: this matrix has another scalar type than the filter; convert it with cast<>()");
    if constexpr (kRowAsColumn && kSameScalar && Derived::ColsAtCompileTime != 1) {
      if (reshape(other.cols(), 1)) Base::operator=(other.derived().transpose());
    } else if constexpr (kAsItIs && kSameScalar) {
      if (reshape(other.rows(), other.cols())) Base::operator=(other.derived());
    }
  }

  MatrixArg(std::initializer_list<std::initializer_list<T>> rows) : given_(true) {
    const auto width = rows.size() == 0 ? 0 : rows.begin()->size();
    if (!reshape(static_cast<Eigen::Index>(rows.size()), static_cast<Eigen::Index>(width))) return;
    Eigen::Index i = 0;
    for (const auto& row : rows) {
      fits_ = fits_ && row.size() == width;
      for (Eigen::Index j = 0; fits_ && j < this->cols(); ++j) this->coeffRef(i, j) = row.begin()[j];
      ++i;
    }
  }

  template <class... Numbers>
  requires(sizeof...(Numbers) > 0 && (std::is_arithmetic_v<Numbers> && ...)) MatrixArg(Numbers... numbers)
      : given_(true) {
    constexpr int kCount = sizeof...(Numbers);
    constexpr bool kColumn = detail::sizes_agree(Rows, kCount) && detail::sizes_agree(Cols, 1);
    static_assert(kColumn || (Rows == 1 && detail::sizes_agree(Cols, kCount)),
                  "hvkf: this list of numbers has the wrong size for the filter's dimensions");
    reshape(kColumn ? kCount : 1, kColumn ? 1 : kCount);
    T* entry = this->data();
    ((*entry++ = static_cast<T>(numbers)), ...);
  }

  /// False where it was left out.
  bool given() const { return given_; }
  bool has_size(Eigen::Index rows, Eigen::Index cols) const {
    return fits_ && this->rows() == rows && this->cols() == cols;
  }

 private:
  bool reshape(Eigen::Index rows, Eigen::Index cols) {
    fits_ = (Rows == Dynamic || Rows == rows) && (Cols == Dynamic || Cols == cols);
    this->resize(fits_ ? rows : detail::size_or_zero(Rows), fits_ ? cols : detail::size_or_zero(Cols));
    for (Eigen::Index i = 0; i < this->size(); ++i) this->data()[i] = 0;
    return fits_;
  }

  bool given_ = false;
  bool fits_ = true;
};

template <int Size, class T = double>
using VectorArg = MatrixArg<Size, 1, T>;

/// Some of `Size` channels or states: `true` for all, `false` for none, or a list of indices such as {0, 2}.
template <int Size>
class Subset {
 public:
  Subset() : Subset(false) {}
  template <std::same_as<bool> Bool>
  Subset(Bool all) : listed_(0, false), all_(all) {}
  Subset(std::initializer_list<int> indices) { list(indices); }
  Subset(const std::vector<int>& indices) { list(indices); }

  bool contains(int index) const { return all_ || (index < listed_.size() && listed_[index]); }
  /// Whether every listed index is one of `count`.
  bool fits(int count) const { return end_ <= count; }

 private:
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
};

/// One value for every channel, or a list with one for each.
template <class Value, int Size>
class PerChannel {
 public:
  template <class Number>
  requires std::is_arithmetic_v<Number> PerChannel(Number value) : values_(1, static_cast<Value>(value)) {}
  PerChannel(std::initializer_list<Value> values) { list(values); }
  PerChannel(const std::vector<Value>& values) { list(values); }

  Value operator[](int channel) const { return values_[count_ == 1 ? 0 : channel]; }
  bool fits(int channels) const { return count_ == 1 || count_ == channels; }

 private:
  template <class Values>
  void list(const Values& values) {
    count_ = static_cast<int>(values.size());
    values_ = detail::Buffer<Value, Size>(count_, Value{});
    for (int i = 0; i < count_ && i < values_.size(); ++i) values_[i] = values.begin()[i];
  }

  detail::Buffer<Value, Size> values_;
  int count_ = 1;
};

/// What is known before the first step. With P left out nothing is, and the filter starts from its first measurements.
template <int N, class T = double>
struct Prior {
  VectorArg<N, T> x{};      ///< The mean. For an unknown state, only where a nonlinear model is first linearised.
  MatrixArg<N, N, T> P{};   ///< Symmetric and positive semi-definite.
  Subset<N> unknown{};      ///< States of which nothing is known although P is given.
  std::optional<T> time{};  ///< When it holds. Left out, the first predict_to() sets the clock.
};

template <int N, class T = double>
struct Estimate {
  Vector<N, T> x;
  Matrix<N, N, T> P;
};

/// What may come with one measurement.
template <int M, class T = double>
struct Sample {
  VectorArg<M, T> sd{};  ///< Standard deviations that stand in for D. The learned scales apply on top.
  Subset<M> missing{};   ///< Entries to leave out, beside those that are NaN.
};

/// Brings the angles in a state, or in a difference of states or measurements, into range, in place.
template <int Size, class T = double>
using Wrap = void (*)(Vector<Size, T>&);

}  // namespace hvkf

#pragma once

#include <Eigen/Core>
#include <initializer_list>
#include <type_traits>

#include "hvkf/detail/blank.hpp"
#include "hvkf/detail/factor.hpp"
#include "hvkf/status.hpp"

namespace hvkf::inline HVKF_LAYOUT {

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
  /// Not given: zeros, or empty. It counts as given once any entry is set.
  MatrixArg() { detail::make_blank(this->data(), this->size()); }

  /// One of another size at compile time, whose fault comes along.
  template <int OtherRows, int OtherCols>
  MatrixArg(const MatrixArg<OtherRows, OtherCols, T>& other) : MatrixArg(other.derived()) {
    fault_ = detail::first_fault(other.fault(other.rows(), other.cols()), fault_);
  }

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
      if (reshape(other.rows(), other.cols())) detail::assign_for_loading<Base>(*this, other.derived());
    }
  }

  MatrixArg(std::initializer_list<std::initializer_list<T>> rows) : given_(true) {
    const auto width = rows.size() == 0 ? 0 : rows.begin()->size();
    if (!reshape(static_cast<Eigen::Index>(rows.size()), static_cast<Eigen::Index>(width))) return;
    Eigen::Index i = 0;
    for (const auto& row : rows) {
      if (row.size() != width) fault_ = Status::wrong_size;
      for (Eigen::Index j = 0; j < this->cols(); ++j) this->coeffRef(i, j) = row.size() == width ? row.begin()[j] : 0;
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
  bool given() const { return given_ || !detail::is_blank(this->data(), this->size()); }
  bool has_size(Eigen::Index rows, Eigen::Index cols) const { return fault(rows, cols) == Status::ok; }
  /// Why it will not do as a matrix of this size, or ok.
  Status fault(Eigen::Index rows, Eigen::Index cols) const {
    return fault_ != Status::ok || (this->rows() == rows && this->cols() == cols) ? fault_ : Status::wrong_size;
  }

 private:
  template <class Derived>
  friend auto from_covariance(const Eigen::EigenBase<Derived>& covariance);

  MatrixArg refused(Status fault) {
    fault_ = fault;
    return *this;
  }

  bool reshape(Eigen::Index rows, Eigen::Index cols) {
    if ((Rows == Dynamic || Rows == rows) && (Cols == Dynamic || Cols == cols)) return this->resize(rows, cols), true;
    detail::make_blank(this->data(), this->size());
    fault_ = Status::wrong_size;
    return false;
  }

  bool given_ = false;
  Status fault_ = Status::ok;
};

template <int Size, class T = double>
using VectorArg = MatrixArg<Size, 1, T>;

namespace detail {

template <class T, int Size>
Status checked_factor(const Small<T, Size, Size>& covariance, Small<T, Size, Size>& factor) {
  if (!all_finite(covariance)) return Status::non_finite;
  if (!is_symmetric(covariance)) return Status::asymmetric_covariance;
  return semi_definite_factor(covariance, factor) ? Status::ok : Status::indefinite_covariance;
}

}  // namespace detail

/// A factor F with F Fᵀ = `covariance`, to give as B or D. The covariance may be singular, which B allows. If it is
/// diagonal, F holds the standard deviations. If it is no covariance, the call that is given F is refused for that.
template <class Derived>
auto from_covariance(const Eigen::EigenBase<Derived>& covariance) {
  using T = typename Derived::Scalar;
  constexpr int kSize = Derived::RowsAtCompileTime;
  using Square = detail::Small<T, kSize, kSize>;
  MatrixArg<kSize, kSize, T> out(covariance);
  if (out.rows() != out.cols()) return out.refused(Status::wrong_size);
  Square factor;
  const Status status = detail::checked_factor(Square::of(out), factor);
  return status == Status::ok ? MatrixArg<kSize, kSize, T>(to_eigen(factor)) : out.refused(status);
}

}  // namespace hvkf::inline HVKF_LAYOUT

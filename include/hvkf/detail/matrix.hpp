#pragma once

#include <Eigen/Core>
#include <type_traits>

#include "hvkf/detail/buffer.hpp"
#include "hvkf/detail/number.hpp"
#include "hvkf/detail/shuffles.hpp"

namespace hvkf::detail {

template <int Size, int Tag = 0>
struct Extent {
  explicit constexpr Extent(int /*size*/) {}
  static constexpr int get() { return Size; }
};
template <int Tag>
struct Extent<kDynamic, Tag> {
  explicit constexpr Extent(int size) : size_(size) {}
  constexpr int get() const { return size_; }

 private:
  int size_;
};

/// A column-major matrix whose columns are padded with zeros to whole packets.
template <class U, int Rows, int Cols = 1, int Width = packet_width<U>(Rows)>
class Mat : Extent<Rows, 0>, Extent<Cols, 1> {
 public:
  using Number = U;
  using Pack = Packet<U, Width>;
  static constexpr int kRows = Rows;
  static constexpr int kCols = Cols;
  static constexpr int kWidth = Width;
  static constexpr int kPackets = size_blocks(Rows, Width);
  struct Unset {};

  Mat() : Mat(size_or_zero(Rows), size_or_zero(Cols)) {}
  /// All zeros.
  HVKF_SHARED explicit Mat(int rows, int cols = 1) : Mat(rows, cols, Unset{}) {
    each_packet([&](int i) HVKF_LAMBDA { packs_[i] = zero(); });
  }
  /// For a kernel that goes on to write every packet.
  Mat(int rows, int cols, Unset /*tag*/)
      : Extent<Rows, 0>(rows), Extent<Cols, 1>(cols), packs_(size_blocks(rows, Width) * cols) {}

  /// The matrix whose entries are entry(i, j).
  template <class Entry>
  HVKF_LAMBDA static Mat from(int rows, int cols, Entry&& entry) {
    Mat out(rows, cols, Unset{});
    if constexpr (is_short(Rows) && is_short(Cols)) {
      HVKF_UNROLL
      for (int j = 0; j < Cols; ++j) out.fill_column(j, entry);
    } else {
      each<Cols>(cols, [&](int j) HVKF_LAMBDA { out.fill_column(j, entry); });
    }
    return out;
  }
  /// The column whose entries are entry(i).
  template <class Entry>
  HVKF_LAMBDA static Mat from(int rows, Entry&& entry) {
    return from(rows, 1, [&](int i, int /*j*/) HVKF_LAMBDA { return entry(i); });
  }
  /// A copy of another Mat or of an Eigen matrix.
  template <class Other>
  HVKF_INLINE static Mat of(const Other& other) {
    if constexpr (std::is_same_v<Other, Mat>) return other;
    if constexpr (kFavoursSpeed && is_short(Rows) && is_short(Cols)) return from(Rows, Cols, other);
    Mat out(static_cast<int>(other.rows()), static_cast<int>(other.cols()));
    for (int j = 0; j < out.cols(); ++j) {
      for (int i = 0; i < out.rows(); ++i) out.set(i, j, U(other(i, j)));
    }
    return out;
  }
  /// A copy of an Eigen matrix, a packet at a time where its columns allow.
  template <class Plain>
  HVKF_INLINE static Mat load(const Plain& plain) {
    if constexpr (Width == 1 || Rows == kDynamic || (Plain::IsRowMajor && Cols != 1)) {
      return of(plain);
    } else {
      Mat out(Rows, static_cast<int>(plain.cols()), Unset{});
      each_briefly<Cols>(out.cols(), [&](int j) HVKF_LAMBDA {
        const U* column = plain.data() + j * Rows;
        each<Rows / Width>(Rows / Width, [&](int p) HVKF_LAMBDA {
          out.packet(p, j) = packet_load<U, Width, Width>(column + p * Width);
        });
        if constexpr (Rows % Width != 0)
          out.packet(Rows / Width, j) = packet_load<U, Width, Rows % Width>(column + Rows / Width * Width);
      });
      return out;
    }
  }
  static Mat identity(int size) {
    return from(size, size, [](int i, int j) { return ScalarOf<U>(i == j ? 1 : 0); });
  }
  static Mat constant(int rows, const U& value) {
    return from(rows, [&](int /*i*/) HVKF_LAMBDA { return value; });
  }

  int rows() const { return Extent<Rows, 0>::get(); }
  int cols() const { return Extent<Cols, 1>::get(); }
  static int packet_of(int row) { return static_cast<int>(static_cast<unsigned>(row) / Width); }
  int packets() const { return packet_of(rows() + Width - 1); }

  Pack& packet(int p, int j = 0) { return packs_[j * packets() + p]; }
  const Pack& packet(int p, int j = 0) const { return packs_[j * packets() + p]; }

  U operator()(int i, int j = 0) const {
    if constexpr (Width == 1) {
      return packet(i, j);
    } else if constexpr (!is_short(Rows)) {
      return reinterpret_cast<const U*>(&packet(0, j))[i];
    } else {
      return packet(packet_of(i), j)[static_cast<unsigned>(i) % Width];
    }
  }
  /// The entry of a symmetric matrix, read from its lower triangle.
  U lower(int i, int j) const { return i >= j ? (*this)(i, j) : (*this)(j, i); }

  HVKF_ALL_WRITTEN_BEGIN
  void set(int i, int j, const U& value) {
    if constexpr (Width == 1) {
      packet(i, j) = value;
    } else if constexpr (!is_short(Rows)) {
      reinterpret_cast<U*>(&packet(0, j))[i] = value;
    } else {
      packet(packet_of(i), j)[static_cast<unsigned>(i) % Width] = value;
    }
  }
  HVKF_ALL_WRITTEN_END
  void set(int i, const U& value) { set(i, 0, value); }

  HVKF_INLINE Mat<U, Rows, 1, Width> column(int j) const {
    Mat<U, Rows, 1, Width> out(rows(), 1, {});
    each<kPackets>(packets(), [&](int p) HVKF_LAMBDA { out.packet(p) = packet(p, j); });
    return out;
  }

  HVKF_INLINE void set_column(int j, const Mat<U, Rows, 1, Width>& values) {
    each<kPackets>(packets(), [&](int p) HVKF_LAMBDA { packet(p, j) = values.packet(p); });
  }

  /// The matrix of operation(a, b) over the packets of this and `other`. It must map zeros to zero.
  template <class Operation>
  HVKF_INLINE Mat zip(const Mat& other, Operation&& operation) const {
    Mat out(rows(), cols(), Unset{});
    each_packet([&](int i) HVKF_LAMBDA { out.packs_[i] = operation(packs_[i], other.packs_[i]); });
    return out;
  }
  HVKF_INLINE Mat operator+(const Mat& other) const {
    return zip(other, [](const Pack& a, const Pack& b) { return a + b; });
  }
  HVKF_INLINE Mat operator-(const Mat& other) const {
    return zip(other, [](const Pack& a, const Pack& b) { return a - b; });
  }
  HVKF_INLINE Mat operator*(const U& factor) const {
    return zip(*this, [&](const Pack& a, const Pack& /*same*/) HVKF_LAMBDA { return a * factor; });
  }

  /// For finite scalars.
  HVKF_INLINE bool operator==(const Mat& other) const {
    if (rows() != other.rows() || cols() != other.cols()) return false;
    decltype(zero() != packs_[0]) differs{};
    each_packet([&](int i) HVKF_LAMBDA { differs |= packs_[i] != other.packs_[i]; });
    if constexpr (Width > 1) {
      for (int lane = 1; lane < Width; ++lane) differs[0] |= differs[lane];
      return differs[0] == 0;
    } else {
      return !differs;
    }
  }

  static Pack zero() {
    if constexpr (Width == 1) {
      return U(ScalarOf<U>(0));
    } else {
      return Pack{};
    }
  }

 private:
  static constexpr int kSize = size_product(kPackets, Cols);

  template <class Entry>
  HVKF_LAMBDA void fill_column(int j, Entry& entry) {
    if constexpr (Width == 1 && is_short(Rows)) {
      HVKF_UNROLL
      for (int i = 0; i < Rows; ++i) packs_[j * Rows + i] = U(entry(i, j));
    } else if constexpr (is_short(Rows)) {  // Lanes that are set in turn may go through memory.
      U lanes[static_cast<unsigned>(kPackets * Width)]{};
      HVKF_UNROLL
      for (int i = 0; i < Rows; ++i) lanes[i] = U(entry(i, j));
      HVKF_UNROLL
      for (int p = 0; p < kPackets; ++p) packet(p, j) = packet_of_lanes<Pack>(lanes + p * Width, EachLane<Pack>{});
    } else {
      if constexpr (Width > 1) each<kPackets>(packets(), [&](int p) HVKF_LAMBDA { packet(p, j) = zero(); });
      each<Rows>(rows(), [&](int i) HVKF_LAMBDA { set(i, j, U(entry(i, j))); });
    }
  }

  template <class Body>
  HVKF_INLINE void each_packet(Body&& body) const {
    if constexpr (is_short(kPackets) && is_short(Cols)) {
      each_unrolled<kPackets * Cols>(body);
    } else {
      each_briefly<kFavoursSpeed ? kSize : kDynamic>(packs_.size(), body);
    }
  }

  Buffer<Pack, kSize> packs_;
};

/// Unpadded: for the few scalars of measurement space, which are read one at a time.
template <class U, int Rows, int Cols = 1>
using Small = Mat<U, Rows, Cols, 1>;

/// For measurement space where its entries are all treated alike: in packets if the size is small and fixed.
template <class U, int Rows, int Cols = 1>
using Short = Mat<U, Rows, Cols, short_width<U>(Rows)>;

template <class U, int Rows, int Cols, int Width>
HVKF_INLINE decltype(auto) unpacked(const Mat<U, Rows, Cols, Width>& matrix) {
  if constexpr (Width == 1) return (matrix);
  if constexpr (Width > 1) return Small<U, Rows, Cols>::of(matrix);
}

template <class U, int Rows, int Cols, int Width>
Eigen::Matrix<U, Rows, Cols> to_eigen(const Mat<U, Rows, Cols, Width>& matrix) {
  Eigen::Matrix<U, Rows, Cols> out;
  out.resize(matrix.rows(), matrix.cols());
  each<Cols>(matrix.cols(), [&](int j) HVKF_LAMBDA {
    if constexpr (Width > 1 && Rows != kDynamic && !decltype(out)::IsRowMajor) {
      copy_in_pieces<Rows>(&out.coeffRef(0, j), reinterpret_cast<const U*>(&matrix.packet(0, j)));
    } else {
      each<Rows>(matrix.rows(), [&](int i) HVKF_LAMBDA { out.coeffRef(i, j) = matrix(i, j); });
    }
  });
  return out;
}

/// to = from, for Eigen matrices of one size, in the way that Mat::load() will read them.
template <class To, class From>
HVKF_INLINE void assign_for_loading(To& to, const From& from) {
  constexpr int kRows = To::RowsAtCompileTime;
  constexpr int kCols = To::ColsAtCompileTime;
  if constexpr (kFavoursSpeed && std::is_base_of_v<To, From> && !To::IsRowMajor && kRows > 0 && kCols > 0) {
    each_briefly<kCols>(
        kCols, [&](int j) HVKF_LAMBDA { copy_in_pieces<kRows>(to.data() + j * kRows, from.data() + j * kRows); });
  } else {
    to = from;
  }
}

/// For a Mat or an Eigen matrix.
template <class Matrix>
bool all_finite(const Matrix& matrix) {
  for (int j = 0; j < matrix.cols(); ++j) {
    for (int i = 0; i < matrix.rows(); ++i) {
      if (!is_finite(matrix(i, j))) return false;
    }
  }
  return true;
}

template <class Square>
HVKF_OUTLINE void mirror_written_out(Square& matrix) {
  each_unrolled<Square::kRows>([&](int i) HVKF_LAMBDA {
    each_unrolled<Square::kRows>([&](int j) HVKF_LAMBDA {
      if (i > j) matrix.set(j, i, matrix(i, j));
    });
  });
}

/// Copies the lower triangle over the upper.
template <class Square>
HVKF_INLINE void mirror(Square& matrix) {
  if constexpr (kFavoursSpeed && Square::kWidth > 1 && Square::kRows > 4 && Square::kRows <= 16) {
    mirror_written_out(matrix);
  } else {
    each_lower<Square::kRows>(matrix.rows(), [&](int i, int j) HVKF_LAMBDA {
      if (i != j) matrix.set(j, i, matrix(i, j));
    });
  }
}

template <class Square>
Square mirrored(Square matrix) {
  mirror(matrix);
  return matrix;
}

}  // namespace hvkf::detail

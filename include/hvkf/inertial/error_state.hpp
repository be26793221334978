#pragma once

#include <cmath>

#include "hvkf/detail/number.hpp"
#include "hvkf/matrix_arg.hpp"

// The error-state Kalman filter that the inertial filters share. Few of their states move, and a row sees few, so it
// skips the zeros that the general Filter would multiply.
namespace hvkf::detail {

template <class T>
constexpr T squared(T value) {
  return value * value;
}

/// One step of the errors. The first `Moving` become A times the first `Causes`, plus noise of covariance Q. Each of
/// the rest is a Gauss-Markov process: it is multiplied by `keep`, and gains the variance `walk`.
template <class T, int N, int Moving, int Causes>
struct ErrorStep {
  Matrix<Moving, Causes, T> A = Matrix<Moving, Causes, T>::Identity();
  Matrix<Moving, Moving, T> Q = Matrix<Moving, Moving, T>::Zero();
  Vector<N, T> keep = Vector<N, T>::Ones();
  Vector<N, T> walk = Vector<N, T>::Zero();

  /// Makes `count` states from `first` on stationary, at this standard deviation.
  void revert(int first, int count, T dt, T time_constant, T sd) {
    const T share = dt / (dt + time_constant);
    keep.segment(first, count).setConstant(1 - share);
    walk.segment(first, count).setConstant(sd * sd * share * (2 - share));
  }

  /// The first columns of P Aᵀ.
  Matrix<N, Moving, T> moving_columns(const Matrix<N, N, T>& P) const {
    Matrix<N, Moving, T> out;
    for (int i = 0; i < Moving; ++i) {
      Vector<N, T> sum = Vector<N, T>::Zero();
      for (int j = 0; j < Causes; ++j) {
        if (A(i, j) != 0) sum += P.col(j) * A(i, j);
      }
      out.col(i) = sum;
    }
    return out;
  }

  /// P = A P Aᵀ + Q, over the first `size` states.
  void propagate(Matrix<N, N, T>& P, int size) const {
    const Matrix<N, Moving, T> columns = moving_columns(P);
    for (int j = Moving; j < size; ++j) {
      P.col(j) = P.col(j).cwiseProduct(keep * keep[j]);
      P(j, j) += walk[j];
    }
    for (int i = 0; i < Moving; ++i) {
      for (int j = 0; j <= i; ++j) P(i, j) = P(j, i) = A.row(i).dot(columns.col(j).template head<Causes>()) + Q(i, j);
      for (int j = Moving; j < size; ++j) P(i, j) = P(j, i) = columns(j, i) * keep[j];
    }
  }
};

/// A state x, and the covariance of the error e in x.plus(e). Only the first `size` errors are in use.
template <class State>
struct ErrorState {
  using T = typename State::Scalar;
  static constexpr int kRoom = State::kDimension;
  using Column = Vector<kRoom, T>;

  /// What a row c has to do with the state.
  struct View {
    Column Pc;
    T variance;  // cᵀ P c
  };

  /// A part of an update that was left out.
  struct Spared {
    Column Pc = Column::Zero();
    T pull = 0;
    T shrink = 0;
  };

  State x{};
  Matrix<kRoom, kRoom, T> P = Matrix<kRoom, kRoom, T>::Zero();
  int size = kRoom;

  View view(const Column& c) const {
    Column Pc = Column::Zero();
    for (int j = 0; j < size; ++j) {
      if (c[j] != 0) Pc += P.col(j) * c[j];
    }
    return {Pc, at_least(c.dot(Pc), T(0))};
  }

  /// P += weight · v vᵀ, exactly symmetric.
  void add_outer(const Column& v, T weight) {
    const Column root = v * std::sqrt(std::abs(weight));
    for (int j = 0; j < size; ++j) P.col(j) += root * (weight < 0 ? -root[j] : root[j]);
  }

  /// x moves by Pc · pull, and P loses Pc Pcᵀ · shrink. It keeps a share of the row's variance that rounding cannot
  /// eat.
  void correct(const View& row, T pull, T shrink) {
    constexpr T kMostShare = 1 - 1000 * kEpsilon<T>;
    x = x.plus(row.Pc * pull);
    add_outer(row.Pc, shrink * row.variance > kMostShare ? -kMostShare / row.variance : -shrink);
  }

  /// The Kalman update. Returns the normalised innovation squared.
  T observe(const Column& c, T innovation, T noise) {
    const View row = view(c);
    const T inverse = 1 / (row.variance + noise);
    correct(row, innovation * inverse, inverse);
    return innovation * innovation * inverse;
  }

  /// Schmidt's update: part_of(Pc) is considered, and not corrected.
  template <class Part>
  Spared observe_sparing(const Column& c, T innovation, T noise, const Part& part_of) {
    const View row = view(c);
    const T inverse = 1 / (row.variance + noise);
    const Column spared = part_of(row.Pc);
    x = x.plus((row.Pc - spared) * (innovation * inverse));
    add_outer(row.Pc, -inverse);
    add_outer(spared, inverse);
    return {spared, innovation * inverse, inverse};
  }
  /// Makes up for what that left out.
  void make_up(const Spared& spared) { x = x.plus(spared.Pc * spared.pull), add_outer(spared.Pc, -spared.shrink); }

  /// Makes `count` errors from `first` on independent of all others, with this variance.
  void reopen(int first, int count, T variance) {
    P.middleRows(first, count).setZero();
    P.middleCols(first, count).setZero();
    P.diagonal().segment(first, count).setConstant(variance);
  }

  /// Turns the pair of errors at `first`, east and north, about up.
  void turn_pair(int first, const Matrix<2, 2, T>& turn) {
    P.template middleRows<2>(first) = turn.lazyProduct(P.template middleRows<2>(first)).eval();
    P.template middleCols<2>(first) = P.template middleCols<2>(first).lazyProduct(turn.transpose()).eval();
    P(first, first + 1) = P(first + 1, first);
  }

  bool is_sound() const { return is_finite(P.trace() + x.minus(State{}).sum()); }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.count(size, kRoom);
    archive(x);
    if constexpr (Archive::kReads) P.setZero();
    for (int j = 0; j < size; ++j) {
      for (int i = j; i < size; ++i) {
        archive(P(i, j));
        if constexpr (Archive::kReads) P(j, i) = P(i, j);
      }
    }
  }
};

/// In place of the History that a smoother keeps.
struct NoHistory {
  static constexpr bool kRecords = false;
};

}  // namespace hvkf::detail

#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

#include "hvkf/matrix_arg.hpp"

// Saves the arguments of calls that a Reordering may yet replay, just as they were given.
namespace hvkf::detail {

template <class Archive, class... Values>
void transfer_given(Archive& archive, Values&... values);

template <class Archive, class Derived>
void transfer_matrix(Archive& archive, Eigen::PlainObjectBase<Derived>& matrix) {
  int rows = static_cast<int>(matrix.rows());
  int entries = static_cast<int>(matrix.size());
  archive.count(rows, Derived::RowsAtCompileTime);
  archive.count(entries, Derived::SizeAtCompileTime);
  const int cols = Derived::ColsAtCompileTime != kDynamic ? Derived::ColsAtCompileTime : entries / at_least(rows, 1);
  if (!archive.require(sizes_agree(Derived::RowsAtCompileTime, rows) && 1LL * rows * cols == entries)) return;
  if constexpr (Archive::kReads) matrix.resize(rows, cols);
  for (int k = 0; k < entries; ++k) archive.unchecked(matrix.data()[k]);
}

template <class Archive, class Value>
void transfer_one(Archive& archive, Value& value) {
  if constexpr (std::is_arithmetic_v<Value>) {
    archive.unchecked(value);
  } else if constexpr (requires { value.given(); }) {
    bool given = value.given();
    archive(given);
    auto matrix = value.derived();
    if (given) transfer_matrix(archive, matrix);
    if constexpr (Archive::kReads) value = given ? Value(matrix) : Value();
  } else if constexpr (requires { transfer_matrix(archive, value); }) {
    transfer_matrix(archive, value);
  } else if constexpr (requires { transfer_matrix(archive, value.coeffs()); }) {
    transfer_matrix(archive, value.coeffs());
  } else {
    static_assert(
        requires { value.transfer(archive); },
        "hvkf: for a Reordering to be saved, its inputs and arguments must be numbers, or Eigen's matrices or "
        "quaternions");
    value.transfer(archive);
  }
}

template <class Archive>
void transfer_one(Archive& /*archive*/, std::monostate& /*nothing*/) {}

template <class Archive, class... Values>
void transfer_one(Archive& archive, std::tuple<Values...>& values) {
  std::apply([&](auto&... each) { transfer_given(archive, each...); }, values);
}

template <class Archive, class... Values>
void transfer_one(Archive& archive, std::variant<Values...>& value) {
  int index = static_cast<int>(value.index());
  archive.count(index, sizeof...(Values) - 1);
  if constexpr (Archive::kReads) {
    [&]<std::size_t... I>(std::index_sequence<I...> /*indices*/) {
      ((index == static_cast<int>(I) ? void(value.template emplace<I>()) : void()), ...);
    }
    (std::index_sequence_for<Values...>{});
  }
  std::visit([&](auto& held) { transfer_given(archive, held); }, value);
}

template <class Archive, class... Values>
void transfer_given([[maybe_unused]] Archive& archive, Values&... values) {
  (transfer_one(archive, values), ...);
}

}  // namespace hvkf::detail

#pragma once

#include <concepts>
#include <cstddef>
#include <cstring>
#include <tuple>
#include <utility>

#include "hvkf/manifold/rotation.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

template <class State>
inline constexpr bool kIsVector = false;
template <class T, int Size>
inline constexpr bool kIsVector<Vector<Size, T>> = Size > 0;
template <class State>
inline constexpr bool kIsRotation = false;
template <class T>
inline constexpr bool kIsRotation<Eigen::Quaternion<T>> = true;

template <class State>
concept HasOwnOperations = requires(const State& x, const Vector<State::kDimension, typename State::Scalar>& error) {
  { x.plus(error) } -> std::convertible_to<State>;
  { x.minus(x) } -> std::convertible_to<Vector<State::kDimension, typename State::Scalar>>;
};

/// References to the members of a product. Those of a constant state must not be written.
template <class... Parts>
auto parts_of(const std::tuple<Parts...>& x) {
  return std::apply([](const Parts&... parts) { return std::tie(const_cast<Parts&>(parts)...); }, x);
}
template <class State>
auto parts_of(const State& x) -> decltype(std::declval<State&>().parts()) {
  return const_cast<State&>(x).parts();
}
template <class State>
concept HasParts = requires(const State& x) {
  parts_of(x);
};

/// A state's scalar, and the length of its errors.
template <class State>
struct Space {};
template <class State>
requires(kIsVector<State> || kIsRotation<State>) struct Space<State> {
  using Scalar = typename State::Scalar;
  static constexpr int kDimension = kIsRotation<State> ? 3 : sizeof(State) / sizeof(Scalar);
};
template <HasOwnOperations State>
struct Space<State> {
  using Scalar = typename State::Scalar;
  static constexpr int kDimension = State::kDimension;
};
template <class First, class... Rest>
struct Space<std::tuple<First&, Rest&...>> {
  using Scalar = typename Space<First>::Scalar;
  static constexpr int kDimension = (Space<First>::kDimension + ... + Space<Rest>::kDimension);
};
template <class State>
inline constexpr bool kIsReferences = false;
template <class... Parts>
inline constexpr bool kIsReferences<std::tuple<Parts&...>> = true;
template <class State>
requires(!kIsReferences<State> && HasParts<State> && !HasOwnOperations<State>) struct Space<State>
    : Space<decltype(parts_of(std::declval<State>()))> {
};

/// Calls visit(part of `first`, the same part of each of `others`...) for each part.
template <class Visit, class First, class... Others>
void each_part(const Visit& visit, const First& first, const Others&... others) {
  const auto at = [&]<std::size_t I>(std::integral_constant<std::size_t, I> /*index*/) {
    visit(std::get<I>(parts_of(first)), std::get<I>(parts_of(others))...);
  };
  [&]<std::size_t... I>(std::index_sequence<I...> /*indices*/) { (at(std::integral_constant<std::size_t, I>{}), ...); }
  (std::make_index_sequence<std::tuple_size_v<decltype(parts_of(first))>>{});
}

}  // namespace detail

/// A type that can be a filter's state:
///  - an Eigen vector of fixed size, or an Eigen::Quaternion, whose errors are turns about its own axes;
///  - a product: a std::tuple of manifolds, or a struct whose member parts() returns std::tie() of its members;
///  - a type with Scalar, kDimension, plus(error) and minus(other), such that x.plus(y.minus(x)) is y.
template <class State>
concept Manifold = requires {
  detail::Space<State>::kDimension;
};

template <Manifold State>
using ScalarIn = typename detail::Space<State>::Scalar;
template <Manifold State>
inline constexpr int kDimensionOf = detail::Space<State>::kDimension;
template <Manifold State>
using ErrorOf = Vector<kDimensionOf<State>, ScalarIn<State>>;

/// x ⊞ error.
template <Manifold State>
State plus(const State& x, const std::type_identity_t<ErrorOf<State>>& error) {
  if constexpr (detail::kIsVector<State>) {
    return x + error;
  } else if constexpr (detail::kIsRotation<State>) {
    return detail::unit(turned(x, error));
  } else if constexpr (detail::HasOwnOperations<State>) {
    return x.plus(error);
  } else {
    State out = x;
    int first = 0;
    detail::each_part(
        [&]<class Part>(Part& part) {
          part = hvkf::plus(part, error.template segment<kDimensionOf<Part>>(first));
          first += kDimensionOf<Part>;
        },
        out);
    return out;
  }
}

/// y ⊟ x: the error that takes x to y.
template <Manifold State>
ErrorOf<State> minus(const State& y, const std::type_identity_t<State>& x) {
  if constexpr (detail::kIsVector<State>) {
    return y - x;
  } else if constexpr (detail::kIsRotation<State>) {
    return rotation_vector(x.conjugate() * y);
  } else if constexpr (detail::HasOwnOperations<State>) {
    return y.minus(x);
  } else {
    ErrorOf<State> error;
    int first = 0;
    detail::each_part(
        [&]<class Part>(const Part& to, const Part& from) {
          error.template segment<kDimensionOf<Part>>(first) = hvkf::minus(to, from);
          first += kDimensionOf<Part>;
        },
        y, x);
    return error;
  }
}

namespace detail {

/// Zeros, no rotation, or a user's type as it is built.
template <class State>
State neutral() {
  State x{};
  if constexpr (kIsVector<State>) {
    x.setZero();
  } else if constexpr (kIsRotation<State>) {
    x.setIdentity();
  } else if constexpr (!HasOwnOperations<State>) {
    each_part([]<class Part>(Part& part) { part = neutral<Part>(); }, x);
  }
  return x;
}

/// Replaces each of the state's numbers by change(number). A type that does not list its parts is read as memory.
template <class T, class State, class Change>
void change_numbers(State& x, Change& change) {
  if constexpr (kIsRotation<State>) {
    for (T& number : x.coeffs()) number = change(number);
  } else if constexpr (HasParts<State>) {
    each_part([&](auto& part) { change_numbers<T>(part, change); }, x);
  } else {
    static_assert(std::is_trivially_destructible_v<State> && sizeof(State) % sizeof(T) == 0,
                  "hvkf: to be saved or smoothed, a state must hold only numbers of its scalar, or list its parts()");
    T numbers[sizeof(State) / sizeof(T)];
    std::memcpy(numbers, static_cast<const void*>(&x), sizeof numbers);
    for (T& number : numbers) number = change(number);
    std::memcpy(static_cast<void*>(&x), numbers, sizeof numbers);
  }
}

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT

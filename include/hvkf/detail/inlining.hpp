#pragma once

#include <utility>

#include "hvkf/detail/build.hpp"

// How an algorithm says what belongs together, with no marks among its equations.
namespace hvkf::detail {

/// Runs `body` as one function, with all that it calls written into it, so that its values stay in registers.
/// That pays only where the sizes are known at compile time.
template <bool Pays = true, class Body>
requires(Pays) HVKF_FUSED decltype(auto) fused(const Body& body) { return body(); }
template <bool Pays, class Body>
requires(!Pays) decltype(auto) fused(const Body& body) { return body(); }

/// Keeps `body` out of the function that calls it.
template <class Body>
HVKF_OUTLINE decltype(auto) apart(const Body& body) {
  return body();
}

/// Both. With `arguments` in place of captures, they stay in registers. `IsScalar` is for a body with no packets.
template <bool IsScalar = false, class Body, class... Arguments>
requires(!IsScalar) HVKF_OUTLINE HVKF_FUSED decltype(auto) fused_apart(Body body, Arguments&... arguments) {
  return body(arguments...);
}
template <bool IsScalar, class Body, class... Arguments>
requires(IsScalar) HVKF_OUTLINE HVKF_FUSED HVKF_SCALAR decltype(auto) fused_apart(Body body, Arguments&... arguments) {
  return body(arguments...);
}

/// Runs body(values...) apart. It gets copies, so that on the usual path the values need not be in memory. For that,
/// `body` itself must not refer to them either.
template <class Body, class... Values>
auto apart_with(const Body& body, const Values&... values) {
  if constexpr (kFavoursSpeed) {
    return apart([body, values...] { return body(values...); });
  } else {
    return body(values...);
  }
}

/// The same for a value that the body changes.
template <class Value, class Body>
auto apart_on(Value& value, const Body& body) {
  if constexpr (kFavoursSpeed) {
    Value copy = std::move(value);
    struct Loan {
      Value& owner;
      Value& copy;
      ~Loan() { owner = std::move(copy); }
    } loan{value, copy};
    return apart([&copy, body] { return body(copy); });
  } else {
    return body(value);
  }
}

HVKF_STEP_CODE_BEGIN
/// special() where it `applies`, and otherwise general(values...) apart, which gives the same. A build for size has
/// only the latter.
template <class Special, class General, class... Values>
decltype(auto) usually(bool applies, const Special& special, const General& general, const Values&... values) {
  if constexpr (kFavoursSpeed) {
    if (applies) [[likely]]
      return special();
  }
  return apart_with(general, values...);
}
HVKF_STEP_CODE_END

/// The same for what seldom runs, which is compiled quickly and for size.
template <class Body>
HVKF_COLD decltype(auto) rarely(const Body& body) {
  return body();
}

}  // namespace hvkf::detail

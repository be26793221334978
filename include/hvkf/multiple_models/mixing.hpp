#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

#include "hvkf/core/flat_chart.hpp"
#include "hvkf/model/geometry.hpp"

// Estimates of different sizes, whose first `Shared` states mean the same.
namespace hvkf::detail {

/// Calls body(j, entry j of each tuple...) for each j.
template <class Body, class First, class... Others>
void each_mode(const Body& body, First& first, Others&... others) {
  const auto at = [&]<std::size_t J>(std::integral_constant<std::size_t, J> /*mode*/) {
    body(static_cast<int>(J), std::get<J>(first), std::get<J>(others)...);
  };
  [&]<std::size_t... J>(std::index_sequence<J...> /*modes*/) { (at(std::integral_constant<std::size_t, J>{}), ...); }
  (std::make_index_sequence<std::tuple_size_v<std::remove_const_t<First>>>{});
}

template <int Shared, class State>
auto shared_state(const State& x) {
  if constexpr (Geometry<State>::kDimension == Shared) {
    return x;
  } else {
    return x.template head<Shared>().eval();
  }
}

template <int Shared, class EstimateType>
auto shared_part(const EstimateType& estimate) {
  if constexpr (decltype(estimate.P)::RowsAtCompileTime == Shared) {
    return estimate;
  } else {
    return Estimate<Shared, typename decltype(estimate.P)::Scalar>{shared_state<Shared>(estimate.x),
                                                                   estimate.P.template topLeftCorner<Shared, Shared>()};
  }
}

/// y ⊟ x, filled up with zeros to the N states that `wrap` is for, and with angles the short way round.
template <int N, class State, class T = typename Geometry<State>::Number>
Small<T, N> difference(const State& y, const State& x, std::type_identity_t<Wrap<N, T>> wrap) {
  const auto away = Geometry<State>::minus(y, x);
  return wrapped(wrap, Small<T, N>::from(N, [&](int k) { return k < away.size() ? away[k] : T(0); }));
}

/// The mean and covariance of a mixture of all modes' estimates, in the states of mode `index`, whose estimate is
/// `own`. Where another mode lacks a state, this one's stands in, so that mixing does not bias it (Yuan and others).
template <int Shared, class Own, class Estimates, class Weights, class Space = Geometry<decltype(Own::x)>,
          class T = typename Space::Number, int N = Space::kDimension>
Own mixed(const Own& own, int index, const Estimates& all, const Weights& weights,
          std::type_identity_t<Wrap<N, T>> wrap) {
  const auto centre = shared_state<Shared>(own.x);
  Small<T, N> mean;
  Small<T, N, N> square;
  each_mode(
      [&](int i, const auto& estimate) {
        const auto other = shared_part<Shared>(estimate);
        const auto d = difference<N>(other.x, centre, wrap);
        mean = mean + d * weights(i);
        square = square + Small<T, N, N>::from(N, N, [&](int r, int c) {
                   const bool is_own = i == index || (r >= Shared && c >= Shared);
                   const T covariance = is_own ? own.P(r, c) : r < Shared && c < Shared ? other.P(r, c) : T(0);
                   return weights(i) > 0 ? weights(i) * (covariance + d(r) * d(c)) : T(0);
                 });
      },
      all);
  Own out{Space::plus(own.x, to_eigen(mean)), to_eigen(mirrored(less_product(square, mean, transposed(mean))))};
  if constexpr (std::is_same_v<decltype(out.x), Vector<N, T>>) {
    if (wrap) wrap(out.x);
  }
  return out;
}

/// A sensor of the shared states, as a mode with more of them sees it.
template <class Prepared>
struct LeadingView {
  using Model = typename Prepared::Model;

  const Prepared& sensor;

  const Model& model() const { return sensor.model(); }
  int size() const { return sensor.size(); }
  const auto& noise() const { return sensor.noise(); }

  template <class Filter, class T, int N>
  LinearFit<T, N, Model::kSize> linearise(const Filter& filter, const Mat<T, N>& at) const {
    constexpr int kShared = Model::kStates;
    if constexpr (N == kShared) {
      return sensor.linearise(filter, at);
    } else {
      const Part<T, N> part{{{{}, Mat<T, kShared, kShared>::from(kShared, kShared, filter.core.belief().P)}},
                            filter.diffuse};
      const auto fit = sensor.linearise(part, Mat<T, kShared>::from(kShared, at));
      const auto slope = [&](int k, int i) { return k < kShared ? fit.slope(k, i) : T(0); };
      return {fit.value, Mat<T, N, Model::kSize>::from(N, fit.slope.cols(), slope), fit.extra, fit.fits};
    }
  }

 private:
  /// What linearising reads of a filter.
  template <class T, int N>
  struct Part {
    using Chart = FlatChart<T, Model::kStates>;
    struct Core {
      Belief<T, Model::kStates> leading;
      const auto& belief() const { return leading; }
    };

    Core core;
    const Diffuse<T, N>& diffuse;
    Chart chart{};
  };
};

}  // namespace hvkf::detail

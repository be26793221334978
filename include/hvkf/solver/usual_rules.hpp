#pragma once

#include <type_traits>

#include "hvkf/loss/student_t.hpp"
#include "hvkf/solver/channel_rules.hpp"

namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// Whether a loss or a tracker is plain arithmetic, which a packet can do for all of its lanes.
template <class Part, class T>
inline constexpr bool kTakesPackets =
    std::is_same_v<Part, Gaussian> || std::is_same_v<Part, StudentT<T>> || std::is_same_v<Part, TrackedStudentT> ||
    std::is_same_v<Part, Fixed> || std::is_same_v<Part, Ewma>;

/// ChannelRules that are_usual(), for a sample with nothing missing. No channel is then tested, and where the policy
/// allows, the channels are the lanes of packets.
template <class Rules, class Number, int Size>
class UsualRules {
  using T = ScalarOf<Number>;
  static constexpr bool kPacks =
      kTakesPackets<typename Rules::LossPolicy, T> && kTakesPackets<typename Rules::TrackerPolicy, T>;
  using Column = std::conditional_t<kPacks, Short<Number, Size>, Small<Number, Size>>;
  using State = typename Rules::template State<typename Column::Pack>;
  using Stored = typename Rules::template States<Number>;

 public:
  static constexpr bool kWeighs = Rules::kWeighs;
  template <class>
  using States = Buffer<State, Column::kPackets>;

  template <class>
  using Values = Short<Number, Size>;

  explicit UsualRules(const Rules& rules) : rules_(rules) {}

  States<Number> predict(const Stored& stored) const {
    const auto rho = Column::from(Size, [&](int i) { return rules_.rho(i); });
    States<Number> states;
    each_packet([&](int p) { assign_narrowly(states[p], rules_.predicted(packed(stored, p), rho.packet(p))); });
    return states;
  }

  template <class>
  Values<Number> scales(const States<Number>& states) const {
    return Values<Number>::of(column_of([&](int p) { return states[p].scale; }));
  }

  template <class Seen>
  Values<Number> separate_variances(const States<Number>& states, const Values<Number>& squares,
                                    const Seen& /*all*/) const {
    const auto own = Column::of(squares);
    return Values<Number>::of(column_of([&](int p) { return rules_.variance(states[p], own.packet(p)); }));
  }

  void learn(Stored& stored, const States<Number>& predicted, const Values<Number>& errors) const {
    if constexpr (Rules::kTracks) {
      const auto own = Column::of(errors);
      each_packet([&](int p) { unpack(rules_.updated(predicted[p], own.packet(p)), p, stored); });
    }
  }

 private:
  template <class Body>
  static void each_packet(const Body& body) {
    each<Column::kPackets>(Column::kPackets, body);
  }
  template <class Entry>
  static Column column_of(const Entry& entry) {
    Column column(Size, 1, {});
    each_packet([&](int p) { column.packet(p) = entry(p); });
    return column;
  }

  /// The states of the channels in packet p.
  static decltype(auto) packed(const Stored& stored, int p) {
    if constexpr (Column::kWidth == 1) {
      return stored[p];
    } else {
      State state;
      state.scale = Column::from(Size, [&](int i) { return stored[i].scale; }).packet(p);
      if constexpr (Rules::kTracks) state.dof = Column::from(Size, [&](int i) { return stored[i].dof; }).packet(p);
      return state;
    }
  }
  static void unpack(const State& state, int p, Stored& stored) {
    if constexpr (Column::kWidth == 1) {
      assign_narrowly(stored[p], state);
    } else {
      each<Column::kWidth>(Column::kWidth, [&](int lane) {
        const int i = p * Column::kWidth + lane;
        if (i < Size) stored[i].scale = state.scale[lane], stored[i].dof = state.dof[lane];
      });
    }
  }

  const Rules& rules_;
};

HVKF_STEP_CODE_END
}  // namespace hvkf::detail

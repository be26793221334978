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
  using Pack = typename Column::Pack;
  using Stored = typename Rules::template States<Number>;

 public:
  static constexpr bool kWeighs = Rules::kWeighs;
  template <class>
  using States = Buffer<typename Rules::template State<Pack>, Column::kPackets>;

  explicit UsualRules(const Rules& rules) : rules_(rules) {}

  States<Number> predict(const Stored& stored) const {
    const auto rho = Column::from(Size, [&](int i) { return rules_.rho(i); });
    auto states = packed(stored);
    each_packet([&](int p) { states[p] = rules_.predicted(states[p], rho.packet(p)); });
    return states;
  }

  template <class>
  Column scales(const States<Number>& states) const {
    return column_of([&](int p) { return states[p].scale; });
  }

  template <class Values, class Seen>
  Values separate_variances(const States<Number>& states, const Values& squares, const Seen& /*all*/) const {
    const auto own = Column::of(squares);
    return Values::of(column_of([&](int p) { return rules_.variance(states[p], own.packet(p)); }));
  }

  template <class Values>
  void learn(Stored& stored, States<Number> states, const Values& errors) const {
    if constexpr (Rules::kTracks) {
      const auto own = Column::of(errors);
      each_packet([&](int p) { states[p] = rules_.updated(states[p], own.packet(p)); });
      unpack(states, stored);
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

  static States<Number> packed(const Stored& stored) {
    if constexpr (Column::kWidth == 1) {
      return stored;
    } else {
      States<Number> states;
      each_packet([&](int p) {
        states[p].scale = Column::from(Size, [&](int i) { return stored[i].scale; }).packet(p);
        if constexpr (Rules::kTracks)
          states[p].dof = Column::from(Size, [&](int i) { return stored[i].dof; }).packet(p);
      });
      return states;
    }
  }
  static void unpack(const States<Number>& states, Stored& stored) {
    if constexpr (Column::kWidth == 1) {
      stored = states;
    } else {
      const auto scales = column_of([&](int p) { return states[p].scale; });
      const auto dofs = column_of([&](int p) { return states[p].dof; });
      each<Size>(Size, [&](int i) { stored[i].scale = scales(i), stored[i].dof = dofs(i); });
    }
  }

  const Rules& rules_;
};

HVKF_STEP_CODE_END
}  // namespace hvkf::detail

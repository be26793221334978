#include "support/engines/typed_engine.hpp"
#include "support/problems/driven_replay.hpp"
#include "support/replay.hpp"

namespace support {

std::unique_ptr<Engine> make_self_tuning_engine(const Settings& settings, const Start& start) {
  using Auto = hvkf::policy::Auto;
  const bool planar = start.prior.x.size() == 4 && start.noises == 4;  // The commonest model gets fixed sizes.
  if (planar && !settings.remember)
    return std::make_unique<TypedEngine<Auto, hvkf::Filter<4, 4, Auto>>>(settings, start);
  return make_typed_engine<Auto>(settings, start);
}

Errors replay(const DrivenProblem& problem, bool learns) { return replay_driven<Dynamic>(problem, learns); }

}  // namespace support

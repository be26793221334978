#include "support/engines/typed_engine.hpp"

namespace support {
namespace {

using Robust = hvkf::Policy<AnyLoss>;
using Tracking = hvkf::Policy<hvkf::TrackedStudentT, decltype(Settings::high_order)>;  // With γ = 0 it is the HVKF.
using Windowed = hvkf::Policy<hvkf::TrackedStudentT, decltype(Settings::window)>;

}  // namespace

bool AnyLoss::valid() const {
  return std::visit(
      [](const auto& loss) {
        if constexpr (requires { loss.valid(); }) return loss.valid();
        return true;
      },
      chosen);
}

double AnyLoss::weight(double u) const {
  return std::visit([=](const auto& loss) { return loss.weight(u); }, chosen);
}

std::unique_ptr<Engine> make_engine(const Settings& settings, const Start& start) {
  switch (settings.kind) {
    case Kind::kalman:
    case Kind::mmap:
      return make_typed_engine<Robust>(settings, start);
    case Kind::hvkf:
    case Kind::hohvkf:
      return make_typed_engine<Tracking>(settings, start);
    case Kind::swhvkf:
      return make_typed_engine<Windowed>(settings, start);
    case Kind::vbkf:
      return make_typed_engine<Tracking, hvkf::CaviSolver<>>(settings, start);
    case Kind::self_tuning:
      break;
  }
  return make_self_tuning_engine(settings, start);
}

}  // namespace support

#pragma once

// The one set of defaults of the self-tuning filter. Rates are for a step of the usual length. docs/auto.md has the
// equations in which they stand, and bench/scoreboard measures a change to any of them.
namespace hvkf::detail::tuning {

// The process noise: interacting filters on a ladder of scales.
inline constexpr int kModes = 4;
inline constexpr double kModeBelow = 30;
inline constexpr double kModeAbove = 25;
inline constexpr double kModeTop = 600;
inline constexpr double kModeUp = 3e-4;
inline constexpr double kModeDown = 1e-3;
inline constexpr double kModeSink = 1e-4;
inline constexpr double kModeRise = 1e-3;
inline constexpr double kModeLeap = 1e-5;
inline constexpr double kModeFall = 1e-4;
inline constexpr double kModeDoubt = 0.02;
inline constexpr double kSlideUp = 1e-3;
inline constexpr double kSlideDown = 1e-3;
inline constexpr double kSlideBack = 1e-3;

// A sensor's noise: probabilities over a ladder of scales, and outliers.
inline constexpr double kLevelRatio = 4;
inline constexpr double kLevelUp = 2e-3;
inline constexpr double kLevelDown = 4e-3;
inline constexpr double kLevelLeap = 2e-4;
inline constexpr double kLevelReturn = 1e-3;
inline constexpr double kLevelDoubt = 0.03;
inline constexpr double kOutlierFloor = 0.005;
inline constexpr double kOutlierLearning = 0.01;
inline constexpr double kOutlierStay = 0.5;
inline constexpr double kOutlierWidth = 10;
inline constexpr double kOutlierShared = 0.3;

// A jump of the state.
inline constexpr double kJudge = 1.6;
inline constexpr double kOutlierSpread = 0.3;
inline constexpr double kPacePower = 0.5;
inline constexpr double kPaceCap = 10;
inline constexpr double kChallengeDoubt = 0.05;
inline constexpr double kSlideFast = 0.01;
inline constexpr double kSurprise = 12;
inline constexpr double kJumpEvidence = 1.2;

}  // namespace hvkf::detail::tuning

#pragma once

// The one set of defaults of the self-tuning filter. Rates are for a step of the usual length. docs/auto.md has the
// equations in which they stand, and the scoreboard in bench/ measures a change to any of them.
namespace hvkf::detail::tuning {

// The rungs of the process ladder, beside its home.
inline constexpr double kRungBelow = 40;
inline constexpr double kRungAbove = 80;
inline constexpr double kRungTop = 2000;

// Moves between the rungs.
inline constexpr double kModeUp = 8e-4;     // from home or above, one up
inline constexpr double kModeDown = 1e-3;   // from above home, one down
inline constexpr double kModeSink = 2e-6;   // from home to the bottom
inline constexpr double kModeRise = 1e-5;   // and back
inline constexpr double kModeFall = 4e-4;   // from the top to home
inline constexpr double kModeLeap = 2e-9;   // any other; a likelier one takes a burst of outliers for a manoeuvre
inline constexpr double kModeDoubt = 0.02;  // the first probability of each rung but home
inline constexpr double kUsualPull = 0.2;   // the ratio of prediction to noise variance at which those rates hold
inline constexpr double kFastestPace = 50;

// How quickly the ladder slides.
inline constexpr double kSlideUp = 2e-3;
inline constexpr double kSlideDown = 4e-3;
inline constexpr double kSlideBack = 5e-3;  // towards nominal
inline constexpr double kSlideFast = 0.03;  // where the top rung has been the only one for long

// Moves between the levels of a sensor's noise.
inline constexpr double kLevelRatio = 4;
inline constexpr double kLevelUp = 4e-3;
inline constexpr double kLevelDown = 1e-3;
inline constexpr double kLevelLeap = 5e-5;    // to each level
inline constexpr double kLevelReturn = 2e-4;  // to nominal
inline constexpr double kLevelDoubt = 0.03;   // the first probability of each level but nominal

// Outliers.
inline constexpr double kOutlierFloor = 0.01;
inline constexpr double kOutlierLearning = 0.01;
inline constexpr double kOutlierStay = 0.8;    // the chance that one follows another
inline constexpr double kOutlierShared = 0.3;  // the chance that one comes with another in the same sample
inline constexpr double kOutlierWidth = 18;    // in standard deviations of a good sample's innovation

// A jump of the state.
inline constexpr double kSurprise = 16;  // the squared, normalised innovation that starts a challenge
inline constexpr double kChallengeDoubt = 0.03;
inline constexpr double kJumpEvidence = 0.9;  // the mean log-likelihood ratio that wins one

}  // namespace hvkf::detail::tuning

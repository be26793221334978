#pragma once

// The one set of defaults of the self-tuning filter. Rates are for a step of the usual length. docs/auto.md has the
// equations in which they stand, and the scoreboard in bench/ measures a change to any of them.
namespace hvkf::detail::tuning {

// The rungs of the process ladder, beside its home.
inline constexpr double kRungBelow = 29;
inline constexpr double kRungAbove = 48;
inline constexpr double kRungTop = 790;

// Moves between the rungs.
inline constexpr double kModeUp = 5.6e-4;     // from home or above, one up
inline constexpr double kModeDown = 3.6e-3;   // from above home, one down
inline constexpr double kModeSink = 1.3e-7;   // from home to the bottom
inline constexpr double kModeRise = 3.1e-6;   // and back
inline constexpr double kModeFall = 1e-3;     // from the top to home
inline constexpr double kModeLeap = 1.2e-11;  // any other; a likelier one takes a burst of outliers for a manoeuvre
inline constexpr double kModeDoubt = 0.037;   // the first probability of each rung but home
inline constexpr double kUsualPull = 0.2;     // the ratio of prediction to noise variance at which those rates hold
inline constexpr double kFastestPace = 22;

// How quickly the ladder slides.
inline constexpr double kSlideUp = 0.038;
inline constexpr double kSlideDown = 2.1e-3;
inline constexpr double kSlideBack = 9.6e-3;  // towards nominal
inline constexpr double kSlideFast = 0.17;    // where the top rung has been the only one for long

// Moves between the levels of a sensor's noise.
inline constexpr double kLevelRatio = 4;
inline constexpr double kLevelUp = 4.9e-3;
inline constexpr double kLevelDown = 6.7e-4;
inline constexpr double kLevelLeap = 8e-5;      // to each level
inline constexpr double kLevelReturn = 3.3e-5;  // to nominal
inline constexpr double kLevelDoubt = 0.011;    // the first probability of each level but nominal

// Outliers.
inline constexpr double kOutlierFloor = 0.014;
inline constexpr double kOutlierLearning = 0.011;
inline constexpr double kOutlierStay = 0.71;    // the chance that one follows another
inline constexpr double kOutlierShared = 0.65;  // the chance that one comes with another in the same sample
inline constexpr double kOutlierWidth = 14;     // in standard deviations of a good sample's innovation

// A jump of the state.
inline constexpr double kSurprise = 9.2;  // the squared, normalised innovation that starts a challenge
inline constexpr double kChallengeDoubt = 0.021;
inline constexpr double kJumpEvidence = 0.86;  // the mean log-likelihood ratio that wins one

}  // namespace hvkf::detail::tuning

#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "hvkf/inertial/strapdown.hpp"
#include "hvkf/self_tuning/process_scale.hpp"

namespace hvkf::detail {

/// The navigation filter's belief: a Gaussian sum, each part of which integrates the IMU.
///
/// While it searches for the heading there are twelve parts: six headings, each with a small and a large gyro bias.
/// Once they agree they merge into four, which are the modes of an IMM over the scale of the IMU's noise, as in
/// AutoFilter.
template <class T>
class Hypotheses {
  using State = InsState<T>;
  using Belief = InsBelief<T>;

 public:
  static constexpr int kHeadings = 6;
  static constexpr int kModes = 4;

  Hypotheses() : process_(AutoProcessOptions<1, T>{.min_scale = 1, .kind = ProcessKind::steady}) {
    process_.restart(1);
  }

  bool searching() const { return searching_; }
  int count() const { return searching_ ? 2 * kHeadings : kModes; }
  std::span<Belief> all() { return std::span(parts_).first(static_cast<std::size_t>(count())); }
  Belief& operator[](int k) { return parts_[static_cast<std::size_t>(k)]; }
  const Belief& operator[](int k) const { return parts_[static_cast<std::size_t>(k)]; }
  T probability(int k) const { return probabilities_[k]; }
  int likeliest(int first = 0, int end = 2 * kHeadings) const {
    const T* begin = probabilities_.data();
    return static_cast<int>(std::max_element(begin + first, begin + at_most(end, count())) - begin);
  }
  const Belief& best() const { return (*this)[likeliest()]; }
  T noise_scale() const { return searching_ ? search_scale_ : process_.expected(); }
  T noise_level() const { return searching_ ? T(1) : process_.level(); }
  /// The search does not learn the IMU's noise, and takes it for this many times its own.
  void set_search_scale(T scale) { search_scale_ = scale; }
  /// The IMM's latest, and how many there have been.
  const Mixing<T>& mixing() const { return mixing_; }
  long long mixings() const { return mixings_; }

  /// Begins a search about `from`. With a `heading_sd` its heading is known that well; with 0, not at all.
  /// `large_bias_variance` is what half the parts add to that of the gyro's bias.
  void search(const Belief& from, T heading_sd, T large_bias_variance) {
    searching_ = true;
    for (int first = 0; first < count(); first += kHeadings) {
      const T chance = T(kNavigationTuning.large_bias_chance);
      (*this)[first] = from;
      (*this)[first].P.diagonal().template segment<3>(State::kGyroBias).array() +=
          first > 0 ? large_bias_variance : T(0);
      seed(first, first, first > 0 ? chance : 1 - chance, heading_sd);
    }
  }

  /// Begins a search in which one half is `held`, and the other starts afresh from `fresh`, with any heading.
  void search_beside(const Belief& held, const Belief& fresh, const AidingErrors<T>& errors) {
    constexpr T kChance = T(1e-3);
    searching_ = true;
    for (int k = 0; k < kHeadings; ++k) (*this)[k] = held, probabilities_[k] = (1 - kChance) / kHeadings;
    (*this)[kHeadings] = fresh;
    seed(kHeadings, kHeadings, kChance, 0);
    for (int k = 1; k < kHeadings; ++k) {
      for (int slot = State::kVelocityLag; slot < held.size; ++slot)
        (*this)[kHeadings + k].x.values[slot] += errors[static_cast<std::size_t>(slot)].by_heading * seed_angle(k);
    }
  }

  /// Moves each half's probabilities this share of the way to even.
  void forget_heading(T share) {
    for (int first = 0; first < count(); first += kHeadings) {
      auto half = probabilities_.template segment<kHeadings>(first).array();
      half += share * (half.mean() - half).eval();
    }
  }

  /// The headings of a half that has lost its own are seeded anew.
  void keep_searching() {
    for (int first = 0; first < count(); first += kHeadings) {
      const int own = likeliest(first, first + kHeadings);
      if ((*this)[own].P(State::kHeading, State::kHeading) > squared(T(kNavigationTuning.lost_heading_sd)))
        seed(first, own, probabilities_.template segment<kHeadings>(first).sum(), 0);
    }
  }

  void end_search(const Belief& merged) {
    searching_ = has_evidence_ = false;
    process_.restart(1);
    intervals_ = 0;
    for (Belief& part : all()) part = merged;
    take_process_probabilities();
  }

  /// `scratch` is overwritten.
  void predict(const Increment<T>& moved, const NavigationOptions<T>& options, const AidingErrors<T>& errors,
               Belief& scratch) {
    if (std::exchange(has_evidence_, false) && !searching_) mix(scratch);
    elapsed_ += moved.dt;
    const Quad<T> scales = process_.scales();
    for (int k = 0; Belief & part : all()) {
      const InsMotion<T> motion{moved, searching_ ? search_scale_ : scales[k++], searching_};
      motion.advance(part.x, options, errors, part.size).propagate(part.P, part.size);
    }
  }

  /// Bayes' rule. `gain_ratio` is the variance of the row's prediction over that of its noise.
  void reweight(const Vector<2 * kHeadings, T>& likelihoods, T gain_ratio) {
    constexpr T kLeast = T(1e-15);
    const Vector<2 * kHeadings, T> joint = probabilities_.cwiseProduct(likelihoods);
    if (!is_positive(joint.sum()) || joint.sum() < kTiny<T>) return;
    probabilities_ = (joint / joint.sum()).cwiseMax(kLeast);
    if (searching_) return;
    process_.learn({probabilities_[0], probabilities_[1], probabilities_[2], probabilities_[3]}, gain_ratio);
    take_process_probabilities();
    has_evidence_ = true;
  }

  /// The mean and covariance of them all. A part that has run away is replaced first. False if the likeliest has.
  bool merge(Belief& merged) {
    constexpr T kNegligible = T(1e-9);
    const Belief& likeliest = best();
    if (!likeliest.is_sound()) return false;
    std::array<typename State::Column, 2 * kHeadings> deviations;
    typename State::Column mean = State::Column::Zero();
    for (int k = 0; k < count(); ++k) {
      auto& deviation = deviations[static_cast<std::size_t>(k)] = (*this)[k].x.minus(likeliest.x);
      if (!(deviation.squaredNorm() + (*this)[k].P.trace() < kHuge<T>)) (*this)[k] = likeliest, deviation.setZero();
      if (probabilities_[k] > kNegligible) mean += deviation * probabilities_[k];
    }
    merged.x = likeliest.x.plus(mean);
    merged.size = likeliest.size;
    merged.P.setZero();
    for (int k = 0; k < count(); ++k) {
      if (!(probabilities_[k] > kNegligible)) continue;
      merged.P.leftCols(merged.size) += (*this)[k].P.leftCols(merged.size) * probabilities_[k];
      merged.add_outer(deviations[static_cast<std::size_t>(k)] - mean, probabilities_[k]);
    }
    return true;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(searching_, probabilities_, process_, mixing_, mixings_, intervals_, elapsed_, search_scale_,
            has_evidence_);
    for (Belief& part : all()) {
      archive(part);
      archive.require(part.size == parts_[0].size && part.size >= NavigationState<T>::kDimension);
    }
  }

 private:
  static T seed_angle(int k) { return 2 * std::numbers::pi_v<T> * T(k) / kHeadings; }

  /// Fills a half with turned copies of one part.
  void seed(int first, int from, T probability, T known_sd) {
    Belief& model = (*this)[first] = (*this)[from];
    const T variance = squared(known_sd > 0 ? known_sd : T(kNavigationTuning.seed_heading_sd));
    const T before = model.P(State::kHeading, State::kHeading);
    const T factor = before > variance ? std::sqrt(variance / before) : T(1);
    model.P.row(State::kHeading) *= factor;
    model.P.col(State::kHeading) *= factor;
    model.P(State::kHeading, State::kHeading) = variance;
    for (int k = 1; k < kHeadings; ++k) {
      Belief& part = (*this)[first + k] = model;
      const T angle = known_sd > 0 ? T(0) : seed_angle(k);
      part.x.attitude = turn_about_up(angle) * part.x.attitude;
      for (const int pair : {State::kPosition, State::kVelocity, State::kAttitude})
        part.turn_pair(pair, Eigen::Rotation2D<T>(angle).toRotationMatrix());
    }
    probabilities_.template segment<kHeadings>(first).setConstant(probability / kHeadings);
  }

  /// The IMM's mixing, at the start of an interval that is taken to be as long as the one before.
  void mix(Belief& merged) {
    if (!merge(merged)) return;
    process_.settle();
    intervals_ = at_most(intervals_ + 1, 1 << 20);
    mixing_ = process_.predict(std::exchange(elapsed_, T(0)), T(intervals_), true);
    ++mixings_;
    take_process_probabilities();
    for (int k = 0; k < kModes; ++k) {
      Belief& part = (*this)[k];
      const T drawn = 1 - mixing_.kept[k];
      const typename State::Column way = merged.x.minus(part.x);
      part.x = part.x.plus(way * drawn);
      part.P.leftCols(part.size) += (merged.P.leftCols(part.size) - part.P.leftCols(part.size)) * drawn;
      part.add_outer(way, drawn * (1 - drawn));
    }
  }

  void take_process_probabilities() {
    probabilities_.setZero();
    for (int k = 0; k < kModes; ++k) probabilities_[k] = process_.probabilities()[k];
  }

  std::array<Belief, 2 * kHeadings> parts_;
  Vector<2 * kHeadings, T> probabilities_ = Vector<2 * kHeadings, T>::Unit(0);
  ProcessScale<T> process_;
  Mixing<T> mixing_;
  long long mixings_ = 0;
  int intervals_ = 0;  // since the search ended
  T elapsed_ = 0;      // since the latest mixing
  T search_scale_ = 1;
  bool has_evidence_ = false;
  bool searching_ = true;
};

}  // namespace hvkf::detail

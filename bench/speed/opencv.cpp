#include <opencv2/video/tracking.hpp>

#include "problem.hpp"

namespace bench {
namespace {

cv::Mat to_opencv(const Eigen::MatrixXd& matrix) {
  cv::Mat out(static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()), CV_64F);
  for (int i = 0; i < out.rows; ++i) {
    for (int j = 0; j < out.cols; ++j) out.at<double>(i, j) = matrix(i, j);
  }
  return out;
}

void add_opencv(int states, int measurements) {
  add(label("opencv", states, measurements), [=](benchmark::State& state) {
    const Problem problem = make_problem(states, measurements);
    cv::KalmanFilter filter(states, measurements, 0, CV_64F);
    filter.transitionMatrix = to_opencv(problem.A);
    filter.processNoiseCov = to_opencv(problem.B * problem.B.transpose());
    filter.measurementMatrix = to_opencv(problem.C);
    filter.measurementNoiseCov = to_opencv(problem.D * problem.D.transpose());
    cv::setIdentity(filter.errorCovPost);
    cv::Mat measurement(measurements, 1, CV_64F);
    time_steps<Eigen::Dynamic, double>(state, problem, filter, [&](const auto& y) {
      std::copy_n(y.data(), measurements, measurement.ptr<double>());
      filter.predict();
      filter.correct(measurement);
    });
  });
}

const Registration opencv_rows([] {
  for (const auto& [n, m] : {std::pair{2, 1}, {4, 2}, {4, 4}, {6, 3}, {9, 3}, {15, 6}}) add_opencv(n, m);
});

}  // namespace
}  // namespace bench

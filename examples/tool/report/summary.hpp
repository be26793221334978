#pragma once

#include <map>
#include <string>
#include <vector>

#include "tool/tracker.hpp"

namespace tool {

/// The quantiles of positive values, to about 1%, in memory that does not grow with their number.
class Quantiles {
 public:
  void add(double value);
  double at(double share) const;

 private:
  std::map<int, long> counts_;
  long total_ = 0;
};

/// The RMSE of the leading states, as a distance, over the rows that have a truth.
class TruthError {
 public:
  void add(const Row& row, const Outcome& outcome);
  std::string text() const;

 private:
  double sum_ = 0;
  long count_ = 0;
};

/// Says in words how the run went and whether the model fits.
class Summary {
 public:
  explicit Summary(const Model& model);

  void add(const Row& row, const Outcome& outcome);
  std::string overview(const Rows& rows) const;
  std::string diagnosis() const;

 private:
  struct Column {
    std::string name;
    bool has_own_sd = false;
    long measured = 0;
    long outliers = 0;
    long judged = 0;
    double squares = 0;
    double neighbours = 0;         // the sum of products of successive innovations
    std::map<int, double> latest;  // by anchor
    Quantiles noise;               // the sd in each block of samples, over the nominal one
    double block = 0;              // the sum of the open block's expected squared errors
    double nominal = 1;

    double nis() const { return squares / static_cast<double>(judged); }
    double correlation() const { return squares > 0 ? neighbours / squares : 0; }
  };

  std::string verdict() const;
  std::string advice() const;

  const Model& model_;
  std::vector<Column> columns_;
  std::vector<Quantiles> process_;
  std::map<hvkf::Status, long> statuses_;
  Timestamp first_;
  double duration_ = 0;
  long rows_ = 0;
  long jumps_ = 0;
};

}  // namespace tool

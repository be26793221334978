#pragma once

#include <map>
#include <string>
#include <vector>

#include "tool/report/figures.hpp"
#include "tool/tracker.hpp"

namespace tool {

/// The RMSE of the leading states, as a distance, over the rows that have a truth.
class TruthError {
 public:
  void add(const Row& row, const Outcome& outcome);
  std::string text() const;

 private:
  double sum_ = 0;
  long count_ = 0;
};

/// Says in words how the run went, and whether the result that was written fits the samples.
class Summary {
 public:
  /// A result that was `revised` by a smoother has no innovations, and is judged by its residuals.
  Summary(const Model& model, bool revised);

  void add(const Row& row, const Outcome& outcome);
  /// Throws an Error if most rows were lost, or none was measured.
  void refuse_failure(const Rows& rows) const;
  std::string overview(const Rows& rows, const Names& notes) const;
  /// It does not say that the model fits where the notes put the result `in_doubt`.
  std::string diagnosis(bool in_doubt) const;

 private:
  struct Findings {
    std::string faults;
    std::string remarks;

    std::string all() const { return faults + remarks; }
  };
  /// Rejected samples in a row.
  struct Run {
    long samples = 0;
    Timestamp from{};
    Timestamp to{};
  };
  /// Of one column, in one track, from one anchor.
  struct Thread {
    double latest = 0;
    long streak = 0;  // of misfits over 1, all of one sign
    double value = std::nan("");
    Run open{};
  };
  struct Column {
    std::string name;
    long measured = 0;
    long rejected = 0;
    long judged = 0;
    long longest_streak = 0;
    double squares = 0;
    double neighbours = 0;  // the sum of products of successive misfits
    Median white;
    Median slow;
    std::vector<std::vector<Thread>> threads;
    std::vector<Run> longest;
    long runs = 0;
    bool may_persist = false;  // Each anchor has a bias, which the self-tuning filter allows for.

    double size() const { return squares / static_cast<double>(judged); }
    double correlation() const { return squares > 0 ? neighbours / squares : 0; }
    void close(Run& run);
  };

  void judge(Column& column, const Channel& channel, const Row& row) const;
  std::string table() const;
  Findings findings() const;
  Findings runs() const;

  const Model& model_;
  bool revised_;
  std::vector<Column> columns_;
  std::map<hvkf::Status, long> statuses_;
  Timestamp first_;
  Timestamp last_;
  long rows_ = 0;
  long jumps_ = 0;
};

}  // namespace tool

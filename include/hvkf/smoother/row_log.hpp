#pragma once

#include <cstddef>
#include <vector>

#include "hvkf/core/recorder.hpp"
#include "hvkf/detail/chunks.hpp"

namespace hvkf::detail {

/// Every measured value of a run, as a whitened row that is independent of the others.
template <class T, int N>
class RowLog {
 public:
  /// What a channel's rows mostly have in common, and so is kept once.
  struct Kind {
    Mat<T, N> c;
    T unit = 1;        // see UpdateReport
    int channel = -1;  // among those of all sensors; -1 for a constraint
    int series = -1;   // the channel whose learned scale it has, or -1 for a fixed one
    int coupled = -1;  // its entry of `couplings`
    bool seen = true;
    bool is_first = false;  // of its update
  };
  struct Row {
    T value = 0;  // relative to the filter's mean after the step's predict
    T scale = 1;
    T variance = 1;
    std::size_t kind = 0;
  };
  /// Rows of one update that were made independent at the filter's variances, and are not at any others.
  struct CoupledRows {
    std::size_t first = 0;
    int count = 0;
    std::size_t entries = 0;  // where its G and extra begin in `coupling_entries`, in turn and by rows: see Coupling
  };
  struct Channel {
    long long latest_update = -1;  // at a sensor's first channel; -1 at its others
    std::size_t kind = 0;          // of its latest row
  };

  Chunks<CoupledRows> couplings;
  Chunks<T> coupling_entries;
  std::vector<Channel> channels;

  std::size_t size() const { return rows_.size(); }
  Row& operator[](std::size_t r) { return rows_[r]; }
  const Row& operator[](std::size_t r) const { return rows_[r]; }
  const Kind& kind(std::size_t r) const { return kinds_[rows_[r].kind]; }

  /// Makes room for an update of this many rows.
  void reserve(std::size_t count) {
    if (count == 0) return;
    rows_.reserve_more(count), kinds_.reserve_more(count);
    couplings.reserve_more(1), coupling_entries.reserve_more(2 * count * count);
    if (channels.capacity() < channels.size() + count) channels.reserve(2 * (channels.size() + count));
  }

  /// Returns the number of the sensor's first channel. A sensor is the one that this log met last with that mark.
  /// A copy, or one from another run, counts as new.
  template <class Sensor>
  int identify(Sensor& sensor) {
    Trail& trail = sensor.trail();
    const auto known = static_cast<int>(channels.size());
    if (trail.series < 0 || trail.series + sensor.count() > known ||
        channels[static_cast<std::size_t>(trail.series)].latest_update != trail.update) {
      trail.series = known;
      channels.resize(channels.size() + static_cast<std::size_t>(sensor.count()));
    }
    trail.update = channels[static_cast<std::size_t>(trail.series)].latest_update = static_cast<long long>(size());
    return trail.series;
  }

  /// The rows of an update whose first channel is `first`, after the step's earlier ones moved the mean by `shift`.
  template <int M, class Sensor>
  void add(const Measurement<T, N, M>& z, const ChannelOutcome<T, M>& outcome, const Sensor& sensor, int first,
           const Mat<T, N>& shift) {
    const int coupled = z.was_coupled ? keep(z.coupling) : -1;
    for (int i = 0; i < z.rows(); ++i) {
      const int head = sensor.group_head(i);
      const Kind kind{z.Ct.column(i), z.unit(i), first + i, head < 0 ? -1 : first + head, coupled, z.seen[i], i == 0};
      std::size_t& latest = channels[static_cast<std::size_t>(first) + static_cast<std::size_t>(i)].kind;
      if (latest >= kinds_.size() || !are_alike(kind, kinds_[latest])) latest = kinds_.size(), kinds_.push_back(kind);
      rows_.push_back({z.r(i) + dot(z.Ct, i, shift, 0), outcome.scale(i), outcome.variance(i), latest});
    }
  }

  void add_constraint(const Mat<T, N>& c, T value, T variance) {
    kinds_.push_back({c});
    rows_.push_back({value, variance, variance, kinds_.size() - 1});
  }

 private:
  static bool are_alike(const Kind& a, const Kind& b) {
    return a.channel == b.channel && a.seen == b.seen && a.coupled == b.coupled && a.unit == b.unit && a.c == b.c;
  }

  template <int M>
  int keep(const Coupling<T, M>& coupling) {
    const int m = coupling.G.rows();
    couplings.push_back({size(), m, coupling_entries.size()});
    for (int i = 0; i < m; ++i) {
      for (int j = 0; j < m; ++j)
        coupling_entries.push_back(coupling.G(i, j)), coupling_entries.push_back(coupling.extra.lower(i, j));
    }
    return static_cast<int>(couplings.size()) - 1;
  }

  Chunks<Row> rows_;
  Chunks<Kind> kinds_;
};

}  // namespace hvkf::detail

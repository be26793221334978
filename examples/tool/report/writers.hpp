#pragma once

#include <memory>

#include "tool/coordinates.hpp"
#include "tool/formats/time_scale.hpp"
#include "tool/report/csv_text.hpp"

namespace tool {

/// Writes the result, row by row.
class Writer {
 public:
  explicit Writer(OutputFile& file) : out_(file) {}
  virtual ~Writer() = default;

  virtual void add(const Row& row, const Outcome& outcome) = 0;
  void flush() { out_.flush(); }
  virtual void end() {}

 protected:
  CsvText& out() { return out_; }

 private:
  CsvText out_;
};

struct Writing {
  OutputFile& file;
  const Model& model;
  const Rows& rows;
  Presenter& presenter;
  bool diagnostics = false;
  TimeScale time_scale = TimeScale::utc;
};

/// The states; or if the model says so, the log's own columns and the estimates of the filtered ones.
std::unique_ptr<Writer> make_csv_writer(const Writing& writing);
/// Tracks after the first are held until the end, since GPX cannot interleave them.
std::unique_ptr<Writer> make_gpx_writer(const Writing& writing);

}  // namespace tool

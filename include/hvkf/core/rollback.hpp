#pragma once

#include <tuple>
#include <utility>

#include "hvkf/detail/build.hpp"

namespace hvkf::detail {

/// Puts a recorder and some values back as they were, unless it is dismissed. It needs no try and catch.
template <class Recorder, class... Values>
class Rollback {
 public:
  explicit Rollback(Recorder& recorder, Values&... values)
      : recorder_(recorder), mark_(recorder.mark()), values_(values...), copies_(values...) {}
  Rollback(const Rollback&) = delete;
  Rollback& operator=(const Rollback&) = delete;
  ~Rollback() {
    if (dismissed_) return;
    recorder_.go_back_to(std::move(mark_));
    values_ = std::move(copies_);
  }

  template <class Result>
  Result dismiss_with(Result result) {
    dismissed_ = true;
    return result;
  }

 private:
  Recorder& recorder_;
  typename Recorder::Mark mark_;
  std::tuple<Values&...> values_;
  std::tuple<Values...> copies_;
  bool dismissed_ = false;
};

}  // namespace hvkf::detail

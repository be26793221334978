#include "tool/report/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>

#include "tool/error.hpp"

namespace tool {
namespace {

std::atomic<const char*> open_drafts[2];

void remove_drafts_and_stop(int signal) {
  for (const auto& draft : open_drafts) {
    if (const char* path = draft.load()) unlink(path);
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void swap_draft(const char* from, const char* to) {
  for (auto& draft : open_drafts) {
    if (const char* expected = from; draft.compare_exchange_strong(expected, to)) return;
  }
}

}  // namespace

OutputFile::OutputFile(const std::string& path) : name_(path == "-" ? "standard output" : path) {
  struct stat facts {};
  const bool exists = stat(path.c_str(), &facts) == 0;
  const bool is_stream = path == "/dev/stdout" || path == "/dev/stderr" || path.starts_with("/dev/fd/");
  if (path == "-" || is_stream || (exists && !S_ISREG(facts.st_mode))) {
    descriptor_ = path == "-" ? dup(STDOUT_FILENO) : open(path.c_str(), O_WRONLY | O_APPEND);
    if (descriptor_ < 0) report();
    return;
  }
  if (exists && access(path.c_str(), W_OK) != 0) report();
  target_ = std::filesystem::weakly_canonical(path);
  draft_ = (target_.parent_path() / ".hvkf-XXXXXX").string();
  descriptor_ = mkstemp(draft_.data());
  if (descriptor_ < 0) report();
  const mode_t mask = umask(0);
  umask(mask);
  fchmod(descriptor_, exists ? facts.st_mode & 0777U : 0666U & ~mask);
  swap_draft(nullptr, draft_.c_str());
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    if (std::signal(signal, remove_drafts_and_stop) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

OutputFile::~OutputFile() {
  close(descriptor_);
  if (draft_.empty()) return;
  unlink(draft_.c_str());
  swap_draft(draft_.c_str(), nullptr);
}

void OutputFile::report() const { fail("cannot write {}: {}", name_, std::strerror(errno)); }

void OutputFile::write(std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = ::write(descriptor_, text.data(), text.size());
    if (count < 0 && errno != EINTR && errno != EAGAIN) report();
    if (count > 0) text.remove_prefix(static_cast<std::size_t>(count));
  }
}

void OutputFile::commit() {
  if (draft_.empty()) return;
  if (std::rename(draft_.c_str(), target_.c_str()) != 0) report();
  swap_draft(draft_.c_str(), nullptr);
  draft_.clear();
}

}  // namespace tool

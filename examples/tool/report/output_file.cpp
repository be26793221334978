#include "tool/report/output_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <tuple>
#include <utility>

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

/// False, with errno set, if it fails.
bool write_all(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = ::write(descriptor, text.data(), text.size());
    if (count < 0 && errno != EINTR && errno != EAGAIN) return false;
    if (pollfd wanted{descriptor, POLLOUT, 0}; count < 0) poll(&wanted, 1, -1);
    if (count > 0) text.remove_prefix(static_cast<std::size_t>(count));
  }
  return true;
}

/// Where a chain of links ends, even if nothing is there yet.
std::filesystem::path through_links(std::filesystem::path path) {
  constexpr int kMostLinks = 40;
  for (int links = 0; std::filesystem::is_symlink(path); ++links) {
    if (links == kMostLinks) fail("cannot write {}: {}", path.string(), std::strerror(ELOOP));
    path = path.parent_path() / std::filesystem::read_symlink(path);
  }
  return std::filesystem::weakly_canonical(std::filesystem::absolute(path));
}

}  // namespace

void write_standard_output(std::string_view text) {
  if (!write_all(STDOUT_FILENO, text)) fail("cannot write standard output: {}", std::strerror(errno));
}

void write_standard_error(std::string_view text) {
  if (!write_all(STDERR_FILENO, text)) fail("cannot write standard error: {}", std::strerror(errno));
}

void refuse_overwrite(const std::string& output, const char* option, const std::vector<std::string>& others) {
  namespace fs = std::filesystem;
  std::error_code unknown;  // A pipe has no path, and a new file no identity.
  if (output.empty() || output == "-" || (fs::exists(output, unknown) && !fs::is_regular_file(output))) return;
  for (const std::string& other : others) {
    const bool is_new = !other.empty() && other != "-" && !fs::exists(other, unknown);
    if (fs::equivalent(output, other, unknown) || (is_new && through_links(output) == through_links(other)))
      fail("{} {} would overwrite another file of this run; give it a name of its own", option, output);
  }
}

OutputFile::OutputFile(const std::string& path) : name_(path == "-" ? "standard output" : path) {
  std::signal(SIGXFSZ, SIG_IGN);  // A write past the limit on files then fails as any other.
  struct stat facts {};
  const bool exists = stat(path.c_str(), &facts) == 0;
  const bool is_stream = path == "/dev/stdout" || path == "/dev/stderr" || path.starts_with("/dev/fd/");
  if (path == "-" || is_stream || (exists && !S_ISREG(facts.st_mode))) {
    descriptor_ = path == "-" ? dup(STDOUT_FILENO) : open(path.c_str(), O_WRONLY | O_APPEND);
    if (descriptor_ < 0) report();
    return;
  }
  if (exists && access(path.c_str(), W_OK) != 0) report();
  target_ = through_links(path);
  draft_ = (target_.parent_path() / ".hvkf-XXXXXX").string();
  descriptor_ = mkstemp(draft_.data());
  if (descriptor_ < 0) report();
  const mode_t mask = umask(0);
  umask(mask);
  // Only root can keep the owner; others may still keep the group.
  if (exists && fchown(descriptor_, facts.st_uid, facts.st_gid) != 0)
    std::ignore = fchown(descriptor_, static_cast<uid_t>(-1), facts.st_gid);
  fchmod(descriptor_, exists ? facts.st_mode & 0777U : 0666U & ~mask);
  swap_draft(nullptr, draft_.c_str());
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGQUIT}) {
    if (std::signal(signal, remove_drafts_and_stop) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (draft_.empty()) return;
  unlink(draft_.c_str());
  swap_draft(draft_.c_str(), nullptr);
}

void OutputFile::report() const { fail("cannot write {}: {}", name_, std::strerror(errno)); }

void OutputFile::write(std::string_view text) {
  if (!write_all(descriptor_, text)) report();
}

void OutputFile::finish() {
  if (descriptor_ < 0) return;
  if (!draft_.empty() && fsync(descriptor_) != 0 && errno != EINVAL) report();
  if (close(std::exchange(descriptor_, -1)) != 0) report();
}

void OutputFile::commit() {
  finish();
  if (draft_.empty()) return;
  if (std::rename(draft_.c_str(), target_.c_str()) != 0) report();
  swap_draft(draft_.c_str(), nullptr);
  draft_.clear();
}

}  // namespace tool

#include "tool/reader/source.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "tool/error.hpp"

namespace tool {

FileSource::FileSource(const std::string& path)
    : Source(path == "-" ? "standard input" : path),
      descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY)) {
  struct stat facts {};
  if (descriptor_ < 0 || fstat(descriptor_, &facts) != 0) fail("cannot open {}: {}", name(), std::strerror(errno));
  if (S_ISREG(facts.st_mode)) size_ = static_cast<double>(facts.st_size);
}

FileSource::~FileSource() { close(descriptor_); }

bool FileSource::read(std::string& bytes) {
  if (hook_) hook_();
  char chunk[1 << 16];
  ssize_t count = 0;
  while ((count = ::read(descriptor_, chunk, sizeof chunk)) < 0) {
    if (errno != EINTR && errno != EAGAIN) fail("cannot read {}: {}", name(), std::strerror(errno));
    stays_idle(-1);
  }
  bytes.append(chunk, static_cast<std::size_t>(count));
  done_ += static_cast<double>(count);
  return count > 0;
}

bool FileSource::stays_idle(int milliseconds) {
  pollfd wanted{descriptor_, POLLIN, 0};
  return poll(&wanted, 1, milliseconds) == 0;
}

std::optional<double> FileSource::progress() const { return size_ > 0 ? std::optional(done_ / size_) : std::nullopt; }

void PeekedSource::peek_lines() {
  constexpr std::size_t kEnough = 1 << 16;
  constexpr int kPauseMilliseconds = 200;
  while (head_.size() < kEnough &&
         (head_.find_first_of("\r\n") == std::string::npos || !input_.stays_idle(kPauseMilliseconds)) && peek())
    continue;
}

bool PeekedSource::read(std::string& bytes) {
  if (head_.empty()) return !ended_ && input_.read(bytes);
  bytes += head_;
  head_ = {};
  return true;
}

}  // namespace tool

#pragma once

#include <functional>
#include <optional>
#include <string>

namespace tool {

/// Bytes, as they arrive.
class Source {
 public:
  explicit Source(std::string name) : name_(std::move(name)) {}
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  const std::string& name() const { return name_; }
  /// Appends what is there, waiting for at least one byte. False at the end.
  virtual bool read(std::string& bytes) = 0;
  /// Whether nothing arrives within this time.
  virtual bool stays_idle(int /*milliseconds*/) { return false; }
  /// The lines at the start that the user's file does not have, and that are not counted.
  virtual long added_lines() const { return 0; }

 private:
  std::string name_;
};

/// A file, or standard input for "-".
class FileSource final : public Source {
 public:
  explicit FileSource(const std::string& path);
  ~FileSource() override;

  bool read(std::string& bytes) override;
  bool stays_idle(int milliseconds) override;

  /// The share that has been read, where the size is known.
  std::optional<double> progress() const;

  /// `hook` is called before each read, which may wait.
  void before_reading(std::function<void()> hook) { hook_ = std::move(hook); }

 private:
  int descriptor_;
  double size_ = 0;
  double done_ = 0;
  std::function<void()> hook_;
};

/// Another source, whose first bytes can be looked at before they are read.
class PeekedSource final : public Source {
 public:
  explicit PeekedSource(Source& input) : Source(input.name()), input_(input) {}

  const std::string& head() const { return head_; }
  /// Adds to the head. False at the end.
  bool peek() { return !ended_ && !(ended_ = !input_.read(head_)); }
  /// Until the head has room for any header, or a live log pauses after a line.
  void peek_lines();

  bool read(std::string& bytes) override;
  bool stays_idle(int milliseconds) override { return head_.empty() && !ended_ && input_.stays_idle(milliseconds); }
  long added_lines() const override { return input_.added_lines(); }

 private:
  Source& input_;
  std::string head_;
  bool ended_ = false;
};

/// Text in memory, handed out `chunk` bytes at a time.
class TextSource final : public Source {
 public:
  TextSource(std::string name, std::string text, std::size_t chunk = 4096)
      : Source(std::move(name)), text_(std::move(text)), chunk_(chunk) {}

  bool read(std::string& bytes) override {
    if (done_ >= text_.size()) return false;
    bytes.append(text_, done_, chunk_);
    done_ += chunk_;
    return true;
  }

 private:
  std::string text_;
  std::size_t chunk_;
  std::size_t done_ = 0;
};

}  // namespace tool

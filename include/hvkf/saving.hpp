#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "hvkf/detail/archive.hpp"
#include "hvkf/detail/objects.hpp"
#include "hvkf/saved/format_1.hpp"
#include "hvkf/sensor.hpp"

// Saves a filter and its sensors mid-run, exactly. Each of `sensors` is a Sensor or a container of them; a preset's own
// comes with it. Models' functions are not saved, so the bytes are restored into objects built as the saved ones were.
namespace hvkf::inline HVKF_LAYOUT {

/// The format that this release writes. Every later release reads it.
inline constexpr std::uint32_t kSavedFormat = detail::kLatestFormat;

struct [[nodiscard]] Saved : Result {
  std::size_t size = 0;  ///< How many bytes were written, or are needed.
};

namespace detail {

/// The bytes are "hvkf", the format, their whole length, the objects, and a checksum of all that.
struct SavedHeader {
  static constexpr std::uint32_t kMagic = 0x666b7668;
  static constexpr std::size_t kBytes = 16;
  static constexpr std::size_t kChecksumBytes = 4;

  std::uint32_t magic = kMagic;
  std::uint32_t format = kSavedFormat;
  std::uint64_t length = 0;

  template <class Archive>
  void transfer(Archive& archive) {
    archive(magic, format, length);
  }
};

template <class... Parts>
Status fault_among(int& count, const Parts&... parts) {
  Status status = Status::ok;
  each_object(
      [&](const auto& object) {
        status = first_fault(status, object.status().status());
        ++count;
      },
      parts...);
  return status;
}

/// On success, `bytes` holds the objects alone.
inline Status open_saved(std::span<const std::byte>& bytes, std::uint32_t& format) {
  constexpr std::size_t kLeast = SavedHeader::kBytes + SavedHeader::kChecksumBytes;
  for (std::size_t k = 0; k < 4 && k < bytes.size(); ++k) {
    if (bytes[k] != static_cast<std::byte>(SavedHeader::kMagic >> (8 * k) & 255U)) return Status::not_saved_filter;
  }
  if (bytes.size() < kLeast) return Status::cut_short;
  SavedHeader header;
  Archive<true>{bytes}(header);
  format = header.format;
  if (header.format > kSavedFormat) return Status::newer_format;
  if (header.length > bytes.size()) return Status::cut_short;
  if (header.length < kLeast || header.format == 0) return Status::corrupt;
  const auto checked = bytes.first(static_cast<std::size_t>(header.length) - SavedHeader::kChecksumBytes);
  std::uint32_t saved = 0;
  Archive<true>{bytes.subspan(checked.size())}(saved);
  bytes = checked.subspan(SavedHeader::kBytes);
  return saved == checksum(checked) ? Status::ok : Status::corrupt;
}

}  // namespace detail

/// Writes into `buffer`, with no heap. If that is too small, the status says so and the size what is needed.
template <class AnyFilter, class... Sensors>
Saved save(std::span<std::byte> buffer, const AnyFilter& filter, const Sensors&... sensors) {
  int count = 0;
  if (const Status status = detail::fault_among(count, filter, sensors...); status != Status::ok) return {status};
  const auto write = [&](std::span<std::byte> bytes, std::size_t length) {
    detail::Archive<false> archive(bytes);
    detail::SavedHeader header{.length = length};
    archive(header);
    archive.setting(count);
    detail::each_object(
        [&]<class Object>(const Object& object) { detail::Access::transfer(archive, const_cast<Object&>(object)); },
        filter, sensors...);
    std::uint32_t checksum = bytes.empty() ? 0 : detail::checksum(bytes.first(archive.used()));
    archive(checksum);
    return Saved{archive.status(), archive.ok() ? archive.used() : 0};
  };
  const Saved trial = write({}, 0);
  if (trial.size > buffer.size()) return {Status::buffer_too_small, trial.size};
  return trial.ok() ? write(buffer, trial.size) : trial;
}

/// How many bytes save() needs now. Under policy::Auto and SwHvkf that changes from step to step, within a bound.
template <class AnyFilter, class... Sensors>
std::size_t saved_size(const AnyFilter& filter, const Sensors&... sensors) {
  return save({}, filter, sensors...).size;
}

/// The same bytes, on the heap. There are none if save() would be refused.
template <class AnyFilter, class... Sensors>
std::vector<std::byte> to_bytes(const AnyFilter& filter, const Sensors&... sensors) {
  std::vector<std::byte> bytes(saved_size(filter, sensors...));
  (void)save(bytes, filter, sensors...);
  return bytes;
}

/// Takes up saved bytes, which may be followed by others. If they are refused, nothing changes.
/// A smoother begins a new run from the restored belief.
template <class AnyFilter, class... Sensors>
[[nodiscard]] Result restore(std::span<const std::byte> bytes, AnyFilter& filter, Sensors&... sensors) {
  int count = 0;
  std::uint32_t format = 0;
  const Status status =
      detail::first_fault(detail::fault_among(count, filter, sensors...), detail::open_saved(bytes, format));
  if (status != Status::ok) return status;
  const auto read = [&](const auto& take) {
    detail::Archive<true> archive(bytes, format);
    archive.setting(count);
    detail::each_object([&](auto& object) { take(archive, object); }, filter, sensors...);
    archive.require(archive.used() == bytes.size(), Status::mismatched);
    return archive.status();
  };
  const Status trial = read([](auto& archive, auto copy) { detail::Access::transfer(archive, copy); });
  return trial != Status::ok ? trial : read([](auto& archive, auto& own) { detail::Access::transfer(archive, own); });
}

}  // namespace hvkf::inline HVKF_LAYOUT

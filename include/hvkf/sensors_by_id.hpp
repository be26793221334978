#pragma once

#include <cstdint>
#include <optional>

#include "hvkf/sensor.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// Copies of one sensor, one for each id, such as a landmark's or an anchor's. Each learns its own noise.
template <class AnySensor, int Capacity>
class SensorsById {
  static_assert(Capacity > 0, "hvkf: the room for sensors is a number of ids, known at compile time");

 public:
  using Id = std::int64_t;

  explicit SensorsById(const AnySensor& sensor) : first_(sensor), refusing_(sensor) {
    detail::Access::note_fault(refusing_, Status::no_room);
  }

  [[nodiscard]] Result status() const { return first_.status(); }
  int size() const { return size_; }
  bool contains(Id id) const { return place_of(id) < size_; }

  /// The sensor of this id, which is made on first use. Past the capacity, one that refuses with Status::no_room.
  AnySensor& operator[](Id id) {
    const int place = place_of(id);
    if (place == Capacity) return refusing_;
    if (place == size_) ids_[size_++] = id, sensors_[place] = first_;
    return *sensors_[place];
  }
  /// The same without making one: an id that is new gives the sensor as it was first given.
  const AnySensor& operator[](Id id) const { return contains(id) ? *sensors_[place_of(id)] : first_; }

  /// Forgets an id, and frees its room. References to the other sensors do not stay valid.
  void erase(Id id) {
    const int place = place_of(id);
    if (place == size_) return;
    ids_[place] = ids_[--size_];
    sensors_[place] = sensors_[size_];
  }

 private:
  friend detail::Access;

  int place_of(Id id) const {
    int place = 0;
    while (place < size_ && ids_[place] != id) ++place;
    return place;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.count(size_, Capacity);
    for (int place = 0; place < size_; ++place) {
      auto bits = static_cast<std::uint64_t>(ids_[place]);
      archive(bits);
      if constexpr (Archive::kReads) ids_[place] = static_cast<Id>(bits), sensors_[place] = first_;
      detail::Access::transfer(archive, *sensors_[place]);
    }
  }

  AnySensor first_;
  AnySensor refusing_;
  detail::Buffer<std::optional<AnySensor>, Capacity> sensors_;
  detail::Buffer<Id, Capacity> ids_{Capacity, 0};
  int size_ = 0;
};

/// A SensorsById whose type is deduced: by_id<32>(make_sensor<policy::Auto>(model)).
template <int Capacity, class AnySensor>
SensorsById<AnySensor, Capacity> by_id(const AnySensor& sensor) {
  return SensorsById<AnySensor, Capacity>(sensor);
}

}  // namespace hvkf::inline HVKF_LAYOUT

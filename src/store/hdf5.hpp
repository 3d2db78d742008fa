#pragma once

// HDF5's C interface, with exceptions in place of status codes and handles that close themselves.

#include <hdf5.h>

#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace hfhr::store::hdf5 {

/// Held around every call: HDF5 is not thread-safe, even across files.
[[nodiscard]] std::unique_lock<std::mutex> lock();

/// Throws netcdf::Error with the cause of the last failure.
[[noreturn]] void fail();

template <class Status>
Status checked(Status status) {
  if (status < 0) fail();
  return status;
}

/// Owns the result of a call that opens or creates something.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(checked(id)) {}
  Handle(const Handle&) = delete;
  ~Handle() { H5Idec_ref(id_); }

  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// The type of UTF-8 text of any length, for the caller to close.
hid_t text_type();

std::vector<std::string> read_texts(hid_t dataset);

void write_attribute(hid_t object, const char* name, const std::string& text);
void write_attribute(hid_t object, const char* name, int number);
std::optional<std::string> read_attribute(hid_t object, const char* name);

/// Has a file that is opened with these access properties read `bytes`, without a copy.
void read_from(hid_t access, std::string_view bytes);
/// Has a file that is created with them grow in `bytes`, which may be left with a padded end.
void write_to(hid_t access, std::string& bytes);
/// A name for either. HDF5 looks for it on the disk, and takes files of one name for one file.
std::string name_in_memory();

}  // namespace hfhr::store::hdf5

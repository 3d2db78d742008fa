#include "store/hdf5.hpp"

#include <algorithm>
#include <array>

#include "store/netcdf.hpp"

namespace hfhr::store::hdf5 {
namespace {

constexpr std::size_t kGrowth = 1 << 16;

std::size_t count_in(hid_t space) {
  return static_cast<std::size_t>(checked(H5Sget_simple_extent_npoints(space)));
}

// Text is stored with a fixed length, or as pointers to memory that HDF5 allocates.
template <class Read>
std::vector<std::string> texts_of(hid_t type, hid_t space, Read read) {
  if (H5Tget_class(type) != H5T_STRING) throw netcdf::Error("it has numbers in place of text");
  const std::size_t count = count_in(space);
  std::vector<std::string> texts;
  if (count == 0) return texts;
  texts.reserve(count);
  if (checked(H5Tis_variable_str(type)) > 0) {
    std::vector<char*> pointers(count);
    checked(read(pointers.data()));
    for (char* const text : pointers) {
      texts.emplace_back(text != nullptr ? text : "");
      H5free_memory(text);
    }
    return texts;
  }
  const std::size_t size = H5Tget_size(type);
  std::string all(count * size, '\0');
  checked(read(all.data()));
  for (std::size_t i = 0; i < count; ++i) texts.emplace_back(all.substr(i * size, size).c_str());
  return texts;
}

// The memory is the caller's, so HDF5 has none to copy or to free.
H5FD_file_image_callbacks_t lending(void* memory) {
  return {.image_memcpy = [](void* to, const void*, std::size_t, H5FD_file_image_op_t,
                             void*) { return to; },
          .image_free = [](void*, H5FD_file_image_op_t, void*) { return 0; },
          .udata_copy = [](void* same) { return same; },
          .udata_free = [](void*) { return 0; },
          .udata = memory};
}

void* resized(std::size_t size, H5FD_file_image_op_t /*operation*/, void* memory) {
  std::string& bytes = *static_cast<std::string*>(memory);
  try {
    bytes.resize(size);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
  return bytes.data();
}

}  // namespace

std::unique_lock<std::mutex> lock() {
  static std::mutex library;
  std::unique_lock held(library);
  // Each thread prints its errors until it is told not to.
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  return held;
}

void fail() {
  hid_t cause = H5I_INVALID_HID;
  const auto keep_innermost = [](unsigned depth, const H5E_error2_t* error, void* kept) {
    if (depth == 0) *static_cast<hid_t*>(kept) = error->min_num;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, &cause);
  std::array<char, 200> text{};
  const bool is_known = H5Eget_msg(cause, nullptr, text.data(), text.size()) > 0;
  throw netcdf::Error(std::string("HDF5: ") + (is_known ? text.data() : "Unknown error"));
}

hid_t text_type() {
  const hid_t type = checked(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type, H5T_VARIABLE));
  checked(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

std::vector<std::string> read_texts(hid_t dataset) {
  const Handle type(H5Dget_type(dataset));
  return texts_of(type, Handle(H5Dget_space(dataset)), [&](void* memory) {
    return H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, memory);
  });
}

// As netCDF stores characters: one string of their length, or no value if there are none.
void write_attribute(hid_t object, const char* name, const std::string& text) {
  const Handle type(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type, std::max<std::size_t>(1, text.size())));
  checked(H5Tset_cset(type, H5T_CSET_UTF8));
  const Handle space(H5Screate(text.empty() ? H5S_NULL : H5S_SCALAR));
  const Handle attribute(H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Awrite(attribute, type, text.c_str()));
}

void write_attribute(hid_t object, const char* name, int number) {
  const Handle space(H5Screate(H5S_SCALAR));
  const Handle attribute(H5Acreate2(object, name, H5T_NATIVE_INT, space, H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Awrite(attribute, H5T_NATIVE_INT, &number));
}

std::optional<std::string> read_attribute(hid_t object, const char* name) {
  if (checked(H5Aexists(object, name)) == 0) return {};
  const Handle attribute(H5Aopen(object, name, H5P_DEFAULT));
  const Handle type(H5Aget_type(attribute));
  const std::vector<std::string> texts =
      texts_of(type, Handle(H5Aget_space(attribute)),
               [&](void* memory) { return H5Aread(attribute, type, memory); });
  if (texts.size() > 1) throw netcdf::Error(std::string(name) + " has several values");
  return texts.empty() ? "" : texts[0];
}

void read_from(hid_t access, std::string_view bytes) {
  char* const start = const_cast<char*>(bytes.data());
  H5FD_file_image_callbacks_t callbacks = lending(start);
  callbacks.image_malloc = [](std::size_t, H5FD_file_image_op_t, void* same) { return same; };
  checked(H5Pset_fapl_core(access, kGrowth, false));
  checked(H5Pset_file_image_callbacks(access, &callbacks));
  checked(H5Pset_file_image(access, start, bytes.size()));
}

void write_to(hid_t access, std::string& bytes) {
  H5FD_file_image_callbacks_t callbacks = lending(&bytes);
  callbacks.image_malloc = &resized;
  callbacks.image_realloc = [](void*, std::size_t size, H5FD_file_image_op_t operation,
                               void* memory) { return resized(size, operation, memory); };
  checked(H5Pset_fapl_core(access, kGrowth, false));
  checked(H5Pset_file_image_callbacks(access, &callbacks));
}

std::string name_in_memory() {
  static std::size_t count = 0;
  return "/dev/null/hfhr-" + std::to_string(++count);
}

}  // namespace hfhr::store::hdf5

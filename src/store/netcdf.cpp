#include "store/netcdf.hpp"

#include <hdf5_hl.h>

#include <array>
#include <numeric>
#include <utility>

#include "store/hdf5.hpp"

namespace hfhr::store::netcdf {
namespace {

using hdf5::checked;
using hdf5::Handle;
using Sizes = std::vector<hsize_t>;

// netCDF lists things in the order of their creation, and cannot add to a file that lacks it.
constexpr unsigned kInOrder = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;

// Without the times, one model always gives the same bytes.
hid_t creation_properties(hid_t kind) {
  const hid_t properties = checked(H5Pcreate(kind));
  checked(H5Pset_obj_track_times(properties, false));
  checked(H5Pset_attr_creation_order(properties, kInOrder));
  if (kind != H5P_DATASET_CREATE) checked(H5Pset_link_creation_order(properties, kInOrder));
  return properties;
}

// Closing a file closes its groups and variables, so those need no owner.
hid_t access_properties() {
  const hid_t properties = checked(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_fclose_degree(properties, H5F_CLOSE_STRONG));
  return properties;
}

hid_t create_file(const std::string& name, hid_t access) {
  checked(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  const Handle creation(creation_properties(H5P_FILE_CREATE));
  return checked(H5Fcreate(name.c_str(), H5F_ACC_TRUNC, creation, access));
}

hid_t create_space(const Sizes& sizes) {
  return H5Screate_simple(static_cast<int>(sizes.size()), sizes.data(), nullptr);
}

hid_t create_dataset(hid_t group, const std::string& name, hid_t type, const Sizes& sizes) {
  const Handle creation(creation_properties(H5P_DATASET_CREATE));
  return checked(H5Dcreate2(group, name.c_str(), type, Handle(create_space(sizes)), H5P_DEFAULT,
                            creation, H5P_DEFAULT));
}

Sizes sizes_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  Sizes sizes(static_cast<std::size_t>(checked(H5Sget_simple_extent_ndims(space))));
  checked(H5Sget_simple_extent_dims(space, sizes.data(), nullptr));
  return sizes;
}

bool has_member(hid_t group, const std::string& name) {
  return checked(H5Lexists(group, name.c_str(), H5P_DEFAULT)) > 0;
}

// A dimension is a dimension scale with a number that is unique in the file.
void add_coordinate(const Group& group, const std::string& name, hid_t type, std::size_t size,
                    const void* labels) {
  const Handle scale(create_dataset(group.id, name, type, {size}));
  checked(H5Dwrite(scale, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, labels));
  checked(H5DSset_scale(scale, name.c_str()));
  hdf5::write_attribute(scale, "_Netcdf4Dimid", (*group.dimension_count)++);
}

// `move` is H5Dread or H5Dwrite.
template <class Move, class Number>
void move_block(Move move, hid_t dataset, const Extent& start, const Extent& count,
                Number* values) {
  const auto lock = hdf5::lock();
  const Sizes first(start.begin(), start.end());
  const Sizes sizes(count.begin(), count.end());
  const Handle block(H5Dget_space(dataset));
  checked(H5Sselect_hyperslab(block, H5S_SELECT_SET, first.data(), nullptr, sizes.data(), nullptr));
  const hid_t type = sizeof(Number) == sizeof(float) ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
  checked(move(dataset, type, Handle(create_space(sizes)), block, H5P_DEFAULT, values));
}

}  // namespace

void Variable::put(const Extent& start, const Extent& count,
                   const std::vector<float>& values) const {
  move_block(H5Dwrite, id, start, count, values.data());
}

void Variable::put(const Extent& start, const Extent& count,
                   const std::vector<double>& values) const {
  move_block(H5Dwrite, id, start, count, values.data());
}

std::vector<float> Variable::get(const Extent& start, const Extent& count) const {
  std::vector<float> values(
      std::accumulate(count.begin(), count.end(), std::size_t{1}, std::multiplies()));
  move_block(H5Dread, id, start, count, values.data());
  return values;
}

Extent Variable::shape() const {
  const auto lock = hdf5::lock();
  const Sizes sizes = sizes_of(id);
  return {sizes.begin(), sizes.end()};
}

std::vector<std::string> Variable::dimensions() const {
  using Path = std::array<char, 1024>;
  const auto keep_path = [](hid_t, unsigned, hid_t scale, void* path) {
    return H5Iget_name(scale, static_cast<Path*>(path)->data(), sizeof(Path)) < 0 ? -1 : 1;
  };
  const auto lock = hdf5::lock();
  std::vector<std::string> names(sizes_of(id).size());
  for (unsigned axis = 0; axis < names.size(); ++axis) {
    Path path{};
    checked(H5DSiterate_scales(id, axis, nullptr, keep_path, &path));
    names[axis] = std::filesystem::path(path.data()).filename();
  }
  return names;
}

std::vector<std::string> Group::labels(const std::string& dimension) const {
  const auto lock = hdf5::lock();
  if (!has_member(id, dimension)) return {};
  const Handle scale(H5Dopen2(id, dimension.c_str(), H5P_DEFAULT));
  if (H5Tget_class(Handle(H5Dget_type(scale))) != H5T_STRING || sizes_of(scale).size() != 1)
    return {};
  return hdf5::read_texts(scale);
}

Group Group::add_group(const std::string& name) const {
  const auto lock = hdf5::lock();
  const Handle creation(creation_properties(H5P_GROUP_CREATE));
  return {checked(H5Gcreate2(id, name.c_str(), H5P_DEFAULT, creation, H5P_DEFAULT)),
          dimension_count};
}

Group Group::group(const std::string& name) const {
  const auto lock = hdf5::lock();
  if (!has_member(id, name)) throw Error("it has no group " + name);
  return {checked(H5Gopen2(id, name.c_str(), H5P_DEFAULT)), dimension_count};
}

void Group::add_dimension(const std::string& name, std::size_t size) const {
  std::vector<long long> labels(size);
  std::iota(labels.begin(), labels.end(), 0);
  add_dimension(name, labels);
}

void Group::add_dimension(const std::string& name, const std::vector<long long>& labels) const {
  const auto lock = hdf5::lock();
  add_coordinate(*this, name, H5T_NATIVE_LLONG, labels.size(), labels.data());
}

void Group::add_dimension(const std::string& name, const std::vector<std::string>& labels) const {
  std::vector<const char*> texts;
  texts.reserve(labels.size());
  for (const std::string& label : labels) texts.push_back(label.c_str());
  const auto lock = hdf5::lock();
  add_coordinate(*this, name, Handle(hdf5::text_type()), texts.size(), texts.data());
}

Variable Group::add_variable(const std::string& name, Type type,
                             const std::vector<std::string>& dimensions) const {
  const auto lock = hdf5::lock();
  const auto scale_of = [&](const std::string& dimension) {
    return Handle(H5Dopen2(id, dimension.c_str(), H5P_DEFAULT));
  };
  Sizes sizes;
  for (const std::string& dimension : dimensions) sizes.push_back(sizes_of(scale_of(dimension))[0]);
  const std::array types{H5T_NATIVE_FLOAT, H5T_NATIVE_DOUBLE, H5T_NATIVE_INT, H5T_NATIVE_SCHAR};
  const hid_t added = create_dataset(id, name, types.at(static_cast<std::size_t>(type)), sizes);
  for (unsigned axis = 0; axis < dimensions.size(); ++axis)
    checked(H5DSattach_scale(added, scale_of(dimensions[axis]), axis));
  // netCDF has no booleans; this is how xarray marks them.
  if (type == Type::kBoolean) hdf5::write_attribute(added, "dtype", "bool");
  return {added};
}

Variable Group::variable(const std::string& name) const {
  const auto lock = hdf5::lock();
  if (!has_member(id, name)) throw Error("it has no variable " + name);
  const hid_t opened = checked(H5Dopen2(id, name.c_str(), H5P_DEFAULT));
  for (const char* packing : {"scale_factor", "add_offset"}) {
    if (checked(H5Aexists(opened, packing)) > 0)
      throw Error("its variable " + name + " was saved again with " + packing +
                  ", which loses digits");
  }
  const Handle creation(H5Dget_create_plist(opened));
  for (int i = 0; i < checked(H5Pget_nfilters(creation)); ++i) {
    const H5Z_filter_t filter = H5Pget_filter2(creation, static_cast<unsigned>(i), nullptr, nullptr,
                                               nullptr, 0, nullptr, nullptr);
    if (H5Zfilter_avail(filter) <= 0)
      throw Error("its variable " + name + " was saved again with another compression than zlib");
  }
  return {opened};
}

void Group::set_attribute(const std::string& name, const std::string& text) const {
  const auto lock = hdf5::lock();
  hdf5::write_attribute(id, name.c_str(), text);
}

std::optional<std::string> Group::attribute(const std::string& name) const {
  const auto lock = hdf5::lock();
  return hdf5::read_attribute(id, name.c_str());
}

File::File() {
  const auto lock = hdf5::lock();
  const Handle access(access_properties());
  hdf5::write_to(access, bytes_);
  id_ = create_file(hdf5::name_in_memory(), access);
}

File::File(const std::filesystem::path& path) {
  const auto lock = hdf5::lock();
  id_ = create_file(path, Handle(access_properties()));
}

File::File(std::string_view bytes) {
  const auto lock = hdf5::lock();
  const Handle access(access_properties());
  hdf5::read_from(access, bytes);
  id_ = checked(H5Fopen(hdf5::name_in_memory().c_str(), H5F_ACC_RDONLY, access));
}

std::string File::close_and_take() {
  const auto lock = hdf5::lock();
  checked(H5Fflush(id_, H5F_SCOPE_LOCAL));
  const auto size = static_cast<std::size_t>(checked(H5Fget_file_image(id_, nullptr, 0)));
  checked(H5Fclose(std::exchange(id_, -1)));
  bytes_.resize(size);
  return std::move(bytes_);
}

File::~File() {
  const auto lock = hdf5::lock();
  if (id_ >= 0) H5Fclose(id_);
}

void File::close() {
  const auto lock = hdf5::lock();
  checked(H5Fclose(std::exchange(id_, -1)));
}

}  // namespace hfhr::store::netcdf

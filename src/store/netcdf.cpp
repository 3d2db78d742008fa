#include "store/netcdf.hpp"

#include <dlfcn.h>
#include <netcdf.h>
#include <netcdf_mem.h>

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <numeric>
#include <utility>

namespace hfhr::store::netcdf {
namespace {

// netCDF-C is not thread-safe, even across files.
std::mutex library;

// netCDF tries things that fail, and stops HDF5 from printing those only on its first thread.
void silence_this_thread() {
  thread_local bool is_silent = false;
  if (std::exchange(is_silent, true)) return;
  using SetPrinter = int (*)(std::int64_t, void*, void*);
  if (void* symbol = dlsym(RTLD_DEFAULT, "H5Eset_auto2"))
    reinterpret_cast<SetPrinter>(symbol)(0, nullptr, nullptr);
}

template <class Function, class... Arguments>
int status_of(Function function, Arguments... arguments) {
  const std::lock_guard lock(library);
  silence_this_thread();
  return function(arguments...);
}

template <class Function, class... Arguments>
void call(Function function, Arguments... arguments) {
  if (const int status = status_of(function, arguments...); status != NC_NOERR)
    throw Error(nc_strerror(status));
}

int define_coordinate(int group, const std::string& name, std::size_t size, nc_type type) {
  int dimension = 0;
  int variable = 0;
  call(nc_def_dim, group, name.c_str(), size, &dimension);
  call(nc_def_var, group, name.c_str(), type, 1, &dimension, &variable);
  return variable;
}

std::vector<int> dimension_ids(const Variable& variable) {
  int rank = 0;
  std::vector<int> ids(NC_MAX_VAR_DIMS);
  call(nc_inq_var, variable.group, variable.id, nullptr, nullptr, &rank, ids.data(), nullptr);
  ids.resize(static_cast<std::size_t>(rank));
  return ids;
}

}  // namespace

void Variable::put(const Extent& start, const Extent& count,
                   const std::vector<float>& values) const {
  call(nc_put_vara_float, group, id, start.data(), count.data(), values.data());
}

void Variable::put(const Extent& start, const Extent& count,
                   const std::vector<double>& values) const {
  call(nc_put_vara_double, group, id, start.data(), count.data(), values.data());
}

std::vector<float> Variable::get(const Extent& start, const Extent& count) const {
  std::vector<float> values(
      std::accumulate(count.begin(), count.end(), std::size_t{1}, std::multiplies()));
  call(nc_get_vara_float, group, id, start.data(), count.data(), values.data());
  return values;
}

Extent Variable::shape() const {
  Extent sizes;
  for (const int dimension : dimension_ids(*this))
    call(nc_inq_dimlen, group, dimension, &sizes.emplace_back());
  return sizes;
}

std::vector<std::string> Variable::dimensions() const {
  std::vector<std::string> names;
  for (const int dimension : dimension_ids(*this)) {
    std::array<char, NC_MAX_NAME + 1> name{};
    call(nc_inq_dimname, group, dimension, name.data());
    names.emplace_back(name.data());
  }
  return names;
}

std::vector<std::string> Group::labels(const std::string& dimension) const {
  Variable coordinate{id, 0};
  if (status_of(nc_inq_varid, id, dimension.c_str(), &coordinate.id) != NC_NOERR) return {};
  nc_type type = NC_NAT;
  call(nc_inq_vartype, id, coordinate.id, &type);
  const Extent shape = coordinate.shape();
  if (type != NC_STRING || shape.size() != 1) return {};
  std::vector<char*> texts(shape[0]);
  call(nc_get_var_string, id, coordinate.id, texts.data());
  std::vector<std::string> all;
  all.reserve(texts.size());
  for (const char* text : texts) all.emplace_back(text != nullptr ? text : "");
  nc_free_string(texts.size(), texts.data());
  return all;
}

Group Group::add_group(const std::string& name) const {
  Group child{};
  call(nc_def_grp, id, name.c_str(), &child.id);
  return child;
}

Group Group::group(const std::string& name) const {
  Group child{};
  call(nc_inq_grp_ncid, id, name.c_str(), &child.id);
  return child;
}

void Group::add_dimension(const std::string& name, std::size_t size) const {
  std::vector<long long> labels(size);
  std::iota(labels.begin(), labels.end(), 0);
  add_dimension(name, labels);
}

void Group::add_dimension(const std::string& name, const std::vector<long long>& labels) const {
  call(nc_put_var_longlong, id, define_coordinate(id, name, labels.size(), NC_INT64),
       labels.data());
}

void Group::add_dimension(const std::string& name, const std::vector<std::string>& labels) const {
  std::vector<const char*> texts;
  texts.reserve(labels.size());
  for (const std::string& label : labels) texts.push_back(label.c_str());
  call(nc_put_var_string, id, define_coordinate(id, name, labels.size(), NC_STRING), texts.data());
}

Variable Group::add_variable(const std::string& name, Type type,
                             const std::vector<std::string>& dimensions) const {
  constexpr std::array<nc_type, 4> kTypes{NC_FLOAT, NC_DOUBLE, NC_INT, NC_BYTE};
  std::vector<int> ids(dimensions.size());
  for (std::size_t i = 0; i < ids.size(); ++i)
    call(nc_inq_dimid, id, dimensions[i].c_str(), &ids[i]);
  Variable added{id, 0};
  call(nc_def_var, id, name.c_str(), kTypes.at(static_cast<std::size_t>(type)),
       static_cast<int>(ids.size()), ids.data(), &added.id);
  // netCDF has no booleans; this is how xarray marks them.
  if (type == Type::kBoolean) call(nc_put_att_text, id, added.id, "dtype", 4, "bool");
  return added;
}

Variable Group::variable(const std::string& name) const {
  Variable found{id, 0};
  call(nc_inq_varid, id, name.c_str(), &found.id);
  return found;
}

void Group::set_attribute(const std::string& name, const std::string& text) const {
  call(nc_put_att_text, id, NC_GLOBAL, name.c_str(), text.size(), text.data());
}

std::optional<std::string> Group::attribute(const std::string& name) const {
  nc_type type = NC_NAT;
  std::size_t length = 0;
  if (status_of(nc_inq_att, id, NC_GLOBAL, name.c_str(), &type, &length) != NC_NOERR) return {};
  if (type == NC_STRING && length == 1) {  // as Python's libraries save it again
    char* value = nullptr;
    call(nc_get_att_string, id, NC_GLOBAL, name.c_str(), &value);
    std::string text = value != nullptr ? value : "";
    nc_free_string(1, &value);
    return text;
  }
  std::string text(length, '\0');
  call(nc_get_att_text, id, NC_GLOBAL, name.c_str(), text.data());
  return text;
}

File::File() {
  call(nc_create_mem, "posterior", NC_NETCDF4, 0, &id_);
  call(nc_set_fill, id_, NC_NOFILL, nullptr);
}

// A canonical path is one that netCDF cannot take for a URL. It would turn a backslash into a
// slash.
File::File(const std::filesystem::path& path) {
  const std::string name = std::filesystem::weakly_canonical(std::filesystem::absolute(path));
  if (name.find('\\') != std::string::npos) throw Error("the path has a backslash");
  call(nc_create, name.c_str(), NC_NETCDF4 | NC_CLOBBER, &id_);
  call(nc_set_fill, id_, NC_NOFILL, nullptr);
}

File::File(std::string_view bytes) {
  call(nc_open_mem, "posterior", NC_NOWRITE, bytes.size(), const_cast<char*>(bytes.data()), &id_);
}

std::string File::close_and_take() {
  NC_memio image{};
  call(nc_close_memio, std::exchange(id_, -1), &image);
  const std::unique_ptr<void, decltype(&std::free)> owner(image.memory, &std::free);
  return {static_cast<const char*>(image.memory), image.size};
}

File::~File() {
  if (id_ >= 0) status_of(nc_close, id_);
}

void File::close() { call(nc_close, std::exchange(id_, -1)); }

}  // namespace hfhr::store::netcdf

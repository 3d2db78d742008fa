#include "run/table_files.hpp"

#include <filesystem>

#include "fitting/ranks.hpp"
#include "hfhr/error.hpp"

namespace hfhr::run {
namespace {

namespace fs = std::filesystem;

bool is_stream(const std::string& path) {
  std::error_code ignored;
  return path == "-" || path.starts_with("/dev/") || fs::is_other(path, ignored);
}

table::Table read_table(const std::string& option, const std::string& path,
                        const table::ReadOptions& options, Streams& streams,
                        const std::vector<std::string>& known_names = {}) {
  if (!streams.contains(option) && is_stream(path)) streams[option] = table::read_bytes(path);
  return table::parse_table(streams.contains(option) ? streams[option] : table::read_bytes(path),
                            table::source_name(path), options, known_names);
}

}  // namespace

table::ReadOptions read_options(const Settings& settings) {
  return {settings.delimiter,
          settings.decimal,
          settings.encoding,
          settings.header,
          fitting::thread_count(settings, nullptr),
          settings.sheet,
          settings.skip_lines,
          settings.keep_lines,
          settings.missing};
}

fitting::Tables read_tables(const Settings& settings, Streams& streams,
                            table::SheetCells sheet_cells) {
  if (settings.data.empty())
    throw InputError("no table was given. Name a CSV file after the command.");
  table::ReadOptions options = read_options(settings);
  options.sheet_cells = sheet_cells;
  const table::Table data = read_table("data", settings.data, options, streams);
  std::optional<table::Table> test_data;
  if (!settings.test_data.empty())
    test_data = read_table("test-data", settings.test_data, options, streams, data.names());
  return {data, test_data};
}

Settings with_absolute_paths(Settings settings) {
  for (std::string* path : {&settings.data, &settings.test_data}) {
    if (!path->empty() && *path != "-") *path = fs::absolute(*path);
  }
  return settings;
}

}  // namespace hfhr::run

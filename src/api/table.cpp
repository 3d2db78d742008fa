#include <unordered_map>

#include "api/internals.hpp"

namespace hfhr {

Table::Table() : columns_(std::make_shared<Columns>()) {}

// Copies share their cells, but not the columns that are added later.
Table::Columns& Table::edit() {
  if (columns_.use_count() > 1) columns_ = std::make_shared<Columns>(*columns_);
  return *columns_;
}

Table& Table::add_numbers(const std::string& name, std::span<const double> values) {
  edit().add_numbers(name, values);
  return *this;
}

Table& Table::add_dates(const std::string& name, std::span<const double> days) {
  edit().add_numbers(name, days, true);
  return *this;
}

Table& Table::add_text(const std::string& name, const std::vector<std::string>& cells) {
  std::unordered_map<std::string_view, std::int32_t> known;
  std::vector<std::string> levels;
  std::vector<std::int32_t> codes;
  codes.reserve(cells.size());
  for (const std::string& cell : cells) {
    const auto [entry, is_new] = known.try_emplace(cell, static_cast<std::int32_t>(levels.size()));
    if (is_new) levels.push_back(cell);
    codes.push_back(entry->second);
  }
  return add_text(name, levels, codes);
}

Table& Table::add_text(const std::string& name, const std::vector<std::string>& levels,
                       std::span<const std::int32_t> codes) {
  edit().add_text(name, levels, codes);
  return *this;
}

}  // namespace hfhr

#include "table/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "hfhr/error.hpp"
#include "support/text.hpp"
#include "table/cells.hpp"
#include "table/words.hpp"

namespace hfhr::table {

std::string positional_name(std::size_t column) { return fmt::format("column{}", column + 1); }

Table::Table() : contents_(std::make_shared<Contents>()) {}

const std::string& Table::source() const { return contents_->source; }
const std::vector<std::string>& Table::names() const { return contents_->names; }
const std::vector<std::string>& Table::notices() const { return contents_->notices; }
std::uint64_t Table::fingerprint() const { return contents_->fingerprint; }
bool Table::has_header() const { return contents_->has_header; }
const Column& Table::column(std::size_t index) const { return contents_->columns[index]; }

std::size_t Table::rows() const { return names().empty() ? 0 : column(0).cells.size(); }

std::string Table::cell(std::size_t row, std::size_t column) const {
  const Contents& all = *contents_;
  const Cell found = all.columns.at(column).cells.at(row);
  if (all.starts.empty()) return support::csv_number(found.value());
  if (found.is_text()) return Scanner(all.text, all.dialect, found.offset()).field().text();
  return Scanner(all.text, all.dialect, all.starts[row].offset).field(column).text();
}

std::string Table::place(std::size_t row) const {
  return contents_->starts.empty() ? fmt::format("row {}", row + 1)
                                   : fmt::format("line {}", contents_->starts[row].line);
}

std::string Table::locate(std::size_t row, std::size_t column) const {
  return fmt::format("{}, {}, column {}", quote_path(source()), place(row), quote(names()[column]));
}

std::optional<std::size_t> Table::look_up(std::string_view name) const {
  const std::vector<std::string>& all = names();
  if (const auto exact = std::ranges::find(all, name); exact != all.end()) {
    return exact - all.begin();
  }
  const std::string key = fold(name);
  const auto alike = [&](const std::string& other) { return fold(other) == key; };
  if (std::ranges::count_if(all, alike) == 1) return std::ranges::find_if(all, alike) - all.begin();
  std::size_t position = 0;
  if (all_digits(key)) std::from_chars(key.data(), key.data() + key.size(), position);
  if (position >= 1 && position <= all.size()) return position - 1;
  return std::nullopt;
}

std::size_t Table::find_column(std::string_view name, std::string_view option) const {
  if (const std::optional<std::size_t> found = look_up(name)) return *found;
  std::string advice = support::did_you_mean(name, names());
  if (names().size() == 1) {
    advice =
        fmt::format(" Its only column is {}; if it has more, give --delimiter.", quote(names()[0]));
  } else if (!has_header()) {
    advice =
        fmt::format(" It was read without a header: give a position from 1 to {}, or --header.",
                    names().size());
  } else if (advice.empty()) {
    advice = fmt::format(" Give a position from 1 to {}, or one of {}.", names().size(),
                         quote_list(names()));
  }
  throw InputError(
      fmt::format("{}: {} has no column {}.{}", option, quote_path(source()), quote(name), advice));
}

std::vector<std::size_t> Table::find_columns(const std::vector<std::string>& list,
                                             std::string_view option) const {
  std::vector<std::string> pieces;
  for (const std::string& item : list) {
    for (std::size_t start = 0; start <= item.size();) {
      const std::size_t end = std::min(item.find(',', start), item.size());
      pieces.push_back(item.substr(start, end - start));
      start = end + 1;
    }
  }
  // Whoever split the list may have trimmed its pieces, so spaces are not compared.
  const auto squeeze = [](std::string_view text) {
    std::string key = fold(text);
    std::erase(key, ' ');
    return key;
  };
  std::vector<std::size_t> found;
  for (std::size_t next = 0; next < pieces.size();) {
    std::size_t taken = 1;
    std::optional<std::size_t> match;
    for (std::size_t i = 0; i < names().size(); ++i) {
      const auto count = static_cast<std::size_t>(std::ranges::count(names()[i], ',')) + 1;
      if (count <= taken || next + count > pieces.size()) continue;
      const std::string joined =
          fmt::to_string(fmt::join(&pieces[next], &pieces[next] + count, ","));
      if (squeeze(joined) != squeeze(names()[i])) continue;
      taken = count;
      match = i;
    }
    if (!match && !trim(pieces[next]).empty()) match = find_column(pieces[next], option);
    if (match) found.push_back(*match);
    next += taken;
  }
  return found;
}

}  // namespace hfhr::table
